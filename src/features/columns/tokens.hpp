// Cuts text into words, and words into pieces, in any script. Stored models depend on both.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace hfhr::features {

/// The runs of letters and digits, without their case. In a script that is written without spaces,
/// each pair of neighbouring characters is a word.
std::vector<std::string> words_of(std::string_view text);

/// Each run of four characters, where _ stands for either end of the word; or only its first five.
/// The pieces of a pair of characters are the two.
std::vector<std::string> pieces_of(const std::string& word, bool only_the_stem);

}  // namespace hfhr::features
