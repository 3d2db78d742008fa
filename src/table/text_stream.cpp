#include "table/text_stream.hpp"

#include <algorithm>

#include "hfhr/error.hpp"
#include "table/charset.hpp"

namespace hfhr::table {

void TextStream::rewind() {
  bytes_.rewind();
  begun_line_.clear();
  line_ = 1;
  skipped_lines_ = 0;
}

// The encoding and the meaning of a backslash are decided for a whole file.
std::string TextStream::decoded(const std::string& lines) try {
  // So that no later line is taken for the mark that opens a file.
  const std::string above = line_ == 1 ? "" : "\n";
  Notes assumed;
  std::string text = decode(above + lines, "", encoding_, assumed).substr(above.size());
  if (!assumed.empty()) notices_ = assumed;
  has_letters_as_given_ |=
      assumed.empty() && std::ranges::any_of(lines, [](unsigned char c) { return c > 127; });
  const bool has_escapes = text.find("\\\"") != std::string::npos;
  if (line_ == 1) opens_with_escapes_ = has_escapes;
  if ((has_letters_as_given_ && !notices_.empty()) || (has_escapes && !opens_with_escapes_))
    throw NeedsTheWhole();
  return text;
} catch (const InputError&) {
  throw NeedsTheWhole();
}

bool TextStream::append_to(std::string& text) {
  constexpr std::size_t kPartBytes = 1 << 17;
  // The file's form is judged by its first lines.
  const std::ptrdiff_t fewest_lines = line_ == 1 ? 1000 : 1;
  std::string lines = std::move(begun_line_);
  bool has_more = true;
  do {
    // Doubling keeps the work linear where a part cannot end.
    const std::size_t wanted = std::max({kPartBytes, lines.size(), text.size()});
    const std::string bytes = bytes_.read(wanted);
    // As in UTF-16 and in workbooks, where the byte of a line end may be none.
    if (bytes.find('\0') != std::string::npos) throw NeedsTheWhole();
    has_more = bytes.size() == wanted;
    lines += bytes;
  } while (has_more && std::ranges::count(lines, '\n') < fewest_lines);
  begun_line_ = has_more ? lines.substr(lines.rfind('\n') + 1) : "";
  lines.resize(lines.size() - begun_line_.size());
  lines = decoded(lines);
  skips_.kept.uncomment_in(lines, line_);
  skipped_lines_ += skips_.asked.blank_in(lines, line_);
  line_ += static_cast<std::size_t>(std::ranges::count(lines, '\n'));
  text += lines;
  return has_more;
}

}  // namespace hfhr::table
