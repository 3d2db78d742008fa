#include "table/table.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>

#include "support/bytes.hpp"
#include "support/text.hpp"
#include "support/wording.hpp"
#include "table/cells.hpp"
#include "table/words.hpp"

namespace hfhr::table {

std::string positional_name(std::size_t column) { return fmt::format("column{}", column + 1); }

void refuse_flaw(Flaw flaw, std::string_view where, std::string_view text) {
  if (flaw == Flaw::kDecimalMark) {
    throw input_error(
        "{}: {} could be a fraction or have a thousands separator. Give `--decimal point` "
        "or `--decimal comma`.",
        where, quote(text));
  }
  throw input_error(
      "{}: the formula has never been calculated, as far as the workbook shows. Recalculate it in "
      "a spreadsheet program, and save it.",
      where);
}

void Contents::name_columns(std::vector<std::string> written) {
  columns.resize(written.size());
  for (std::size_t i = 0; i < written.size(); ++i) {
    written[i] = tidy(written[i]);
    if (!columns[i]) columns[i] = std::make_shared<Column>();
    if (!written[i].empty()) continue;
    columns[i]->named = false;
    written[i] = positional_name(i);
  }
  if (const std::vector<std::string> renamed = make_unique(written); !renamed.empty())
    notices.push_back({"names-repeated", kInfo,
                       say("Repeated column names were changed to {}.", quote_list(renamed))});
  names = std::move(written);
}

void Contents::add_to_fingerprint(std::string_view bytes) {
  fingerprint = std::uint64_t{bytes.size()} << 32 |
                support::checksum(bytes, static_cast<std::uint32_t>(fingerprint));
}

Table::Table() : contents_(std::make_shared<Contents>()) {}

Table::Table(const std::shared_ptr<const Contents>& contents)
    : contents_(contents), columns_(contents->columns.begin(), contents->columns.end()) {}

void Table::replace(std::size_t index, Column column) {
  columns_[index] = std::make_shared<Column>(std::move(column));
}

const std::string& Table::source() const { return contents_->source; }
const std::vector<std::string>& Table::names() const { return contents_->names; }
const Notes& Table::notices() const { return contents_->notices; }
std::uint64_t Table::fingerprint() const { return contents_->fingerprint; }
bool Table::has_header() const { return contents_->has_header; }

bool Table::is_in_memory() const { return contents_->starts.empty(); }

std::size_t Table::rows() const { return names().empty() ? 0 : column(0).cells.size(); }

std::size_t Table::first_row() const { return contents_->first_row; }
std::size_t Table::rows_in_all() const { return std::max(rows(), contents_->rows_in_all); }

std::string Table::cell(std::size_t row, std::size_t column) const {
  const Contents& all = *contents_;
  const Column& written = *all.columns.at(column);
  const Cell found = written.cells.at(row);
  if (written.texts) return found.is_missing() ? "" : written.texts->at(row);
  if (written.holds_days && found.is_number()) return date_text(found.value());
  if (all.starts.empty()) return support::csv_number(found.value());
  if (found.is_text() && found.flaw() == Flaw::kNone)
    return Scanner(all.text, all.dialect, found.offset()).field().text();
  std::string text = Scanner(all.text, all.dialect, all.starts[row].offset).field(column).text();
  if (found.flaw() != Flaw::kNone) refuse_flaw(found.flaw(), locate(row, column), text);
  return text;
}

std::string Table::place(std::size_t row) const {
  return contents_->starts.empty() ? fmt::format("row {}", row + 1)
                                   : fmt::format("line {}", contents_->starts[row].line);
}

std::string Table::locate(std::size_t row, std::size_t column) const {
  return fmt::format("{}, {}, column {}", quote_path(source()), place(row), quote(names()[column]));
}

std::optional<std::size_t> Table::look_up(std::string_view name) const {
  const std::vector<std::string>& all = names();
  if (const auto exact = std::ranges::find(all, name); exact != all.end()) {
    return exact - all.begin();
  }
  const std::string key = fold(name);
  const auto alike = [&](const std::string& other) { return fold(other) == key; };
  if (std::ranges::count_if(all, alike) == 1) return std::ranges::find_if(all, alike) - all.begin();
  std::size_t position = 0;
  if (all_digits(key)) std::from_chars(key.data(), key.data() + key.size(), position);
  if (position >= 1 && position <= all.size()) return position - 1;
  const std::vector<std::string>& others = contents_->other_names;
  if (!key.empty() && std::ranges::count_if(others, alike) == 1)
    return std::ranges::find_if(others, alike) - others.begin();
  return std::nullopt;
}

std::size_t Table::find_column(std::string_view name, const Message& option) const {
  if (const std::optional<std::size_t> found = look_up(name)) return *found;
  Message advice = say("{}", support::did_you_mean(name, names()));
  if (names().size() == 1) {
    advice = say(" Its only column is {}; if it has more, give `--delimiter`.", quote(names()[0]));
  } else if (!has_header()) {
    advice = say(" It was read without a header: give a position from 1 to {}, or `--header`.",
                 names().size());
  } else if (advice.empty()) {
    advice =
        say(" Give a position from 1 to {}, or one of {}.", names().size(), quote_list(names()));
  }
  if (contents_->may_be_another_sheet) advice.add("For another sheet, give `--sheet`.");
  throw input_error("{}: {} has no column {}.{}", option, quote_path(source()), quote(name),
                    advice);
}

std::vector<std::size_t> Table::find_columns(const std::vector<std::string>& list,
                                             const Message& option) const {
  std::vector<std::string> pieces;
  std::vector<const std::string*> items;
  for (const std::string& item : list) {
    std::ranges::move(split_at_commas(item), std::back_inserter(pieces));
    items.resize(pieces.size(), &item);
  }
  // Whoever split the list may have trimmed its pieces, so spaces are not compared.
  const auto squeeze = [](std::string_view text) {
    std::string key = fold(text);
    std::erase(key, ' ');
    return key;
  };
  std::vector<std::size_t> found;
  for (std::size_t next = 0; next < pieces.size();) {
    std::size_t taken = 1;
    std::optional<std::size_t> match;
    for (std::size_t i = 0; i < names().size(); ++i) {
      const auto count = static_cast<std::size_t>(std::ranges::count(names()[i], ',')) + 1;
      if (count <= taken || next + count > pieces.size()) continue;
      // Items that are names by themselves are not joined.
      if (items[next] != items[next + count - 1] && look_up(pieces[next])) continue;
      const std::string joined =
          fmt::to_string(fmt::join(&pieces[next], &pieces[next] + count, ","));
      if (squeeze(joined) != squeeze(names()[i])) continue;
      taken = count;
      match = i;
    }
    if (!match && !trim(pieces[next]).empty()) match = find_column(pieces[next], option);
    if (match) found.push_back(*match);
    next += taken;
  }
  return found;
}

}  // namespace hfhr::table
