#include "table/scanner.hpp"

#include <algorithm>

#include "table/limits.hpp"
#include "table/words.hpp"

namespace hfhr::table {
namespace {

constexpr auto is_filled = [](const Field& field) { return !field.raw.empty(); };
constexpr auto is_space = [](char c) { return c == ' ' || c == '\t'; };

}  // namespace

std::string Field::text() const {
  if (quote == '\0') return std::string(raw);
  std::string result;
  for (std::size_t i = 0; i < raw.size(); ++i) {
    if ((raw[i] == quote || (backslashes && raw[i] == '\\')) && i + 1 < raw.size() &&
        raw[i + 1] == quote) {
      // In \"" the backslash is text and the doubled quote is the escape.
      const bool doubled_next = raw[i] == '\\' && i + 2 < raw.size() && raw[i + 2] == quote;
      if (!doubled_next) ++i;
    }
    result += raw[i];
  }
  return result;
}

std::size_t Record::count_filled() const {
  return static_cast<std::size_t>(std::ranges::count_if(fields, is_filled));
}

std::size_t Record::first_filled() const {
  return static_cast<std::size_t>(std::ranges::find_if(fields, is_filled) - fields.begin());
}

bool Record::marked() const {
  const std::string_view first = fields[0].raw;
  return fields[0].quote == '\0' &&
         (first.starts_with('#') || first.starts_with('%') || first.starts_with("//"));
}

bool Scanner::next(Record& record) {
  if (at_ >= text_.size()) return false;
  record.fields.clear();
  record.offset = at_;
  record.line = line_;
  record.filled = 0;
  open_quote_ = false;
  const std::string_view rest = text_.substr(at_);
  record.comment = rest.starts_with("# ") || rest.starts_with("## ") || rest.starts_with("#\n");
  if (record.comment) {
    record.fields.push_back({rest.substr(0, rest.find('\n')), at_});
    record.filled = 1;
    at_ += record.fields[0].raw.size();
  } else {
    do {
      Field& field =
          record.size() > kMaxColumns ? record.fields.back() : record.fields.emplace_back();
      read_field(field);
      if (!field.raw.empty()) record.filled = record.size();
    } while (step());
  }
  record.open_quote = open_quote_;
  ++at_;
  ++line_;
  return true;
}

Field Scanner::field(std::size_t skipped) {
  Field found;
  read_field(found);
  for (; skipped > 0 && step(); --skipped) read_field(found);
  return found;
}

void Scanner::read_field(Field& field) {
  field.offset = at_;
  field.quote = '\0';
  at_ = after_padding(at_);
  const char first = at_ < text_.size() ? text_[at_] : '\n';
  if ((first == '"' || (first == '\'' && dialect_.single_quotes)) && read_quoted(field)) return;

  if (line_end_ <= at_) line_end_ = std::min(text_.find('\n', at_), text_.size());
  const std::string_view rest(text_.data() + at_, line_end_ - at_);
  const bool spaces = dialect_.delimiter == Dialect::kSpaces;
  const std::string_view cell =
      spaces ? std::string_view(rest.begin(), std::ranges::find_if(rest, is_space))
             : rest.substr(0, rest.find(dialect_.delimiter));
  const bool bare = !cell.empty() && is_visible_ascii(first) && is_visible_ascii(cell.back());
  field.raw = bare ? cell : trim(cell);
  at_ += cell.size();
}

// False if the quote turns out to be part of the text, as in 'tis or "5" nail.
bool Scanner::read_quoted(Field& field) {
  const char quote = text_[at_];
  std::size_t close = text_.find(quote, at_ + 1);
  while (close != std::string_view::npos && !ends_field(close + 1)) {
    const bool escaped = (dialect_.backslashes || quote == '\'') && text_[close - 1] == '\\';
    const bool doubled = text_[close + 1] == quote && !(escaped && ends_field(close + 2));
    if (!doubled && !escaped) break;
    close = text_.find(quote, close + (doubled ? 2 : 1));
  }
  const std::string_view inside = text_.substr(at_ + 1, close - at_ - 1);
  if (close == std::string_view::npos || !ends_field(close + 1)) {
    if (quote == '"' &&
        (close == std::string_view::npos || inside.find('\n') != std::string_view::npos)) {
      open_quote_ = true;
    }
    return false;
  }
  field.raw = trim(inside);
  field.quote = quote;
  field.backslashes = dialect_.backslashes || quote == '\'';
  line_ += static_cast<std::size_t>(std::ranges::count(inside, '\n'));
  at_ = dialect_.delimiter == Dialect::kSpaces ? close + 1 : after_padding(close + 1);
  return true;
}

inline bool Scanner::step() {
  const bool spaces = dialect_.delimiter == Dialect::kSpaces;
  if (spaces) at_ = after_padding(at_);
  if (at_ >= text_.size() || text_[at_] == '\n') return false;
  if (!spaces) ++at_;
  return true;
}

inline std::size_t Scanner::after_padding(std::size_t at) const {
  while (at < text_.size() &&
         (text_[at] == ' ' || (text_[at] == '\t' && dialect_.delimiter != '\t'))) {
    ++at;
  }
  return at;
}

bool Scanner::ends_field(std::size_t at) const {
  const std::size_t next = after_padding(at);
  if (next >= text_.size() || text_[next] == '\n') return true;
  return dialect_.delimiter == Dialect::kSpaces ? next > at : text_[next] == dialect_.delimiter;
}

}  // namespace hfhr::table
