// A column of free text. A row looks up its whole text, its words and their pieces, as far as other
// training rows have them too.

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <map>
#include <set>
#include <unordered_map>

#include "features/columns/column.hpp"
#include "features/columns/tokens.hpp"
#include "features/stored.hpp"
#include "support/random.hpp"
#include "support/statistics.hpp"
#include "table/labels.hpp"
#include "table/limits.hpp"

namespace hfhr::features {
namespace {

enum Part : std::uint8_t { kWhole, kWord = kWordPart, kPiece, kParts };

struct PartRule {
  const char* key;
  /// What stands between the column's name and the token in a feature's.
  const char* link;
  std::size_t fewest_rows;
  std::size_t most_tokens;
};
constexpr std::array<PartRule, kParts> kPartRules{
    {{"texts", "=", 2, 3000}, {"words", " has ", 2, 4000}, {"pieces", " has the piece ", 3, 1000}}};
/// The commonest words are read by the first layer, and the rest only by the linear path.
constexpr std::size_t kInteractingWords = 50;
constexpr std::size_t kMostSlots = 200;
/// Longer texts have too many pieces, and keep only the stems of their words.
constexpr double kWordsOfAShortText = 12;

using Tokens = std::array<std::set<std::string>, kParts>;

class TextColumn : public ColumnEncoder {
 public:
  TextColumn() { looked_up = has_amounts = true; }

  std::string_view kind() const override { return kTextKind.name; }
  bool is_ordered() const override { return false; }

  CellReader reader(const ColumnView& cells, Tally& /*tally*/) const override {
    return [this, cells](std::size_t row) {
      const std::string text = table::spelling_of(cells, row);
      std::vector<std::uint32_t> levels = levels_of(text);
      if (!levels.empty() || knows_no_words_) return Value{0, {}, std::move(levels)};
      return text.empty() ? Value() : Value{NAN, support::hash_text(text)};
    };
  }

  std::vector<double> values_in(const ColumnView& cells, const RowList& rows) const override {
    std::vector<double> codes;
    codes.reserve(rows.size());
    std::unordered_map<std::uint64_t, double> known;
    for (const std::size_t row : rows)
      codes.push_back(known.try_emplace(cells.key(row), known.size()).first->second);
    return codes;
  }

  Encoder fitted(const Training& training) const override {
    constexpr std::size_t kFewestSharedWords = 10;
    if (!training.recipe.every_level) return as_labels->fitted(training);
    std::map<std::string, std::size_t> rows_of_text;
    for (const std::size_t row : training.rows)
      ++rows_of_text[table::spelling_of(training.cells, row)];
    const auto column = std::make_shared<TextColumn>(*this);
    // Words tell no more than the whole text unless several texts share them.
    const std::size_t shared = column->learn_tokens(rows_of_text, training.rows.size());
    if (column->tokens_.empty() || (!is_declared && shared < kFewestSharedWords))
      return as_labels->fitted(training);
    column->slots = kMostSlots;
    std::size_t longest = 1;
    for (const auto& entry : rows_of_text) {
      const std::size_t count = column->levels_of(entry.first).size();
      longest = std::max(longest, count);
      column->knows_no_words_ |= count == 0;
    }
    // New rows may be a little longer.
    column->slots = std::min(kMostSlots, longest + longest / 4);
    return column;
  }

  std::vector<FeatureName> feature_names() const override {
    std::vector<FeatureName> names;
    names.reserve(tokens_.size());
    std::size_t words = 0;
    for (const Token& token : tokens_) {
      const bool interacts = token.part == kWord && words++ < kInteractingWords;
      names.push_back({kPartRules[token.part].link + token.text, false, token.part,
                       token.part == kWhole ? models::Reach::kIfCommon
                       : interacts          ? models::Reach::kEveryUnit
                                            : models::Reach::kLinearPath});
    }
    return names;
  }

  // The amounts of each part have one length as a vector, so a long text weighs no more.
  void write_cell(const Value& value, Features to) const override {
    std::array<double, kParts> squares{};
    for (const std::uint32_t level : value.levels)
      squares[tokens_[level].part] += std::pow(tokens_[level].rarity, 2);
    std::fill_n(to.level, slots, to.first_level);
    std::fill_n(to.amount, slots, 0);
    for (const std::uint32_t level : value.levels) {
      const Token& token = tokens_[level];
      *to.level++ += level;
      *to.amount++ = static_cast<float>((token.part == kWhole ? 1 : 2) * token.rarity /
                                        std::sqrt(squares[token.part]));
    }
  }
  std::vector<std::uint32_t> implied_by(std::uint32_t feature) const override {
    std::vector<std::uint32_t> levels = levels_of(tokens_[feature].text);
    std::erase_if(levels, [&](std::uint32_t level) { return tokens_[level].part == kWhole; });
    return levels;
  }
  // A text of which nothing is known could be any. It gets each token by that token's frequency.
  void write(double value, Features to) const override {
    support::Random random(std::bit_cast<std::uint64_t>(value), support::Purpose::kUnknownCell, 0);
    Value made_up;
    for (std::uint32_t level = 0; level < tokens_.size() && made_up.levels.size() < slots;
         ++level) {
      if (random.uniform() < std::exp(1 - tokens_[level].rarity)) made_up.levels.push_back(level);
    }
    write_cell(made_up, to);
  }
  void write_average(Features to) const override { write_cell({}, to); }
  double possible_value(double level, bool /*is_new_label*/) const override { return level; }
  std::vector<Setting> settings(std::size_t /*count*/) const override { return {}; }

  void store(nlohmann::json& json) const override {
    json.update(
        {{"slots", slots}, {"only_stems", only_stems_}, {"knows_no_words", knows_no_words_}});
    for (const PartRule& rule : kPartRules) json[rule.key] = nlohmann::json::array();
    for (const Token& token : tokens_)
      json[kPartRules[token.part].key].push_back(nlohmann::json::array({token.text, token.rarity}));
  }

  static std::shared_ptr<ColumnEncoder> load(const nlohmann::json& json) {
    const auto column = std::make_shared<TextColumn>();
    column->slots = static_cast<std::size_t>(
        std::clamp<double>(stored::number(json, "slots", 0), 1, kMostSlots));
    column->only_stems_ = stored::flag(json, "only_stems");
    column->knows_no_words_ = stored::flag(json, "knows_no_words");
    for (const Part part : {kWhole, kWord, kPiece}) {
      const char* const key = kPartRules[part].key;
      for (const nlohmann::json& item : stored::list(json, key, 0, table::kMaxLookedUpLevels)) {
        stored::require(item.is_array() && item.size() == 2 && item[0].is_string() &&
                            item[1].is_number() && item[1] > 1e-6 && item[1] < 1e6,
                        key);
        column->add({item[0], part, item[1]});
      }
    }
    stored::require(!column->tokens_.empty() && !stored::flag(json, "missing_indicator"), "words");
    return column;
  }

  bool is_declared = false;
  /// What the column is if its words do not serve.
  Encoder as_labels;

 private:
  struct Token {
    std::string text;
    Part part;
    /// Its inverse document frequency.
    double rarity;
  };

  void add(const Token& token) {
    places_[token.part][token.text] = static_cast<std::uint32_t>(tokens_.size());
    tokens_.push_back(token);
  }

  Tokens tokens_of(const std::string& text) const {
    Tokens all{{{table::fold(text)}}};
    for (const std::string& word : words_of(text)) {
      if (!all[kWord].insert(word).second) continue;
      for (const std::string& piece : pieces_of(word, only_stems_)) all[kPiece].insert(piece);
    }
    return all;
  }

  // In ascending order, so that pieces and rare words are the first to find no slot.
  std::vector<std::uint32_t> levels_of(const std::string& text) const {
    std::vector<std::uint32_t> levels;
    const Tokens tokens = tokens_of(text);
    for (std::size_t part = 0; part < kParts; ++part) {
      for (const std::string& token : tokens[part]) {
        if (const auto found = places_[part].find(token); found != places_[part].end())
          levels.push_back(found->second);
      }
    }
    std::ranges::sort(levels);
    levels.resize(std::min(levels.size(), slots));
    return levels;
  }

  // Keeps the commonest of each part, and returns how many words stand in some texts but not in
  // all.
  std::size_t learn_tokens(const std::map<std::string, std::size_t>& rows_of_text,
                           std::size_t rows) {
    double words = 0;
    for (const auto& entry : rows_of_text)
      words += static_cast<double>(std::ranges::count(entry.first, ' ') + 1);
    only_stems_ = words > kWordsOfAShortText * static_cast<double>(rows_of_text.size());
    struct Use {
      std::size_t rows = 0;
      /// The different texts that have a word, or the words that have a piece.
      std::size_t holders = 0;
    };
    std::array<std::map<std::string, Use>, kParts> uses;
    for (const auto& [text, count] : rows_of_text) {
      const Tokens tokens = tokens_of(text);
      for (std::size_t part = 0; part < kParts; ++part) {
        for (const std::string& token : tokens[part]) uses[part][token].rows += count;
      }
      for (const std::string& word : tokens[kWord]) ++uses[kWord][word].holders;
    }
    std::size_t shared = 0;
    for (const auto& [word, use] : uses[kWord]) {
      shared += use.holders > 1 && use.rows < rows ? 1 : 0;
      for (const std::string& piece : pieces_of(word, only_stems_)) ++uses[kPiece][piece].holders;
    }
    for (const Part part : {kWhole, kWord, kPiece}) {
      std::vector<Token> kept;
      for (const auto& [token, use] : uses[part]) {
        if (use.rows < kPartRules[part].fewest_rows || use.rows == rows ||
            (part == kPiece && use.holders < 2))
          continue;
        kept.push_back({token, part,
                        std::round(100 * (1 + std::log(static_cast<double>(rows) /
                                                       static_cast<double>(use.rows)))) /
                            100});
      }
      std::ranges::stable_sort(kept, {}, &Token::rarity);
      kept.resize(std::min(kept.size(), kPartRules[part].most_tokens));
      for (const Token& token : kept) add(token);
    }
    return shared;
  }

  bool only_stems_ = false;
  /// Whether some training row had none of the tokens.
  bool knows_no_words_ = false;
  /// Part by part, and commonest first.
  std::vector<Token> tokens_;
  std::array<std::unordered_map<std::string, std::uint32_t>, kParts> places_;
};

// Many different cells, of two words or more on average. Those that start with a digit are more
// likely values that could not be read, which a category tells of.
bool looks_like_text(const Candidate& candidate) {
  std::set<std::string> texts;
  for (const std::size_t i : support::scattered(candidate.rows.size(), 2000)) {
    if (candidate.cells[candidate.rows[i]].is_word())
      texts.insert(candidate.cells.text(candidate.rows[i]));
  }
  std::size_t words = 0;
  std::size_t values = 0;
  for (const std::string& text : texts) {
    const std::vector<std::string> all = words_of(text);
    words += static_cast<std::size_t>(std::ranges::count_if(
        all, [](const std::string& word) { return std::ranges::none_of(word, table::is_digit); }));
    values += !text.empty() && table::is_digit(text[0]) && all.size() < 6 ? 1 : 0;
  }
  return texts.size() > table::kManyValues && words >= 2 * texts.size() &&
         2 * values < texts.size();
}

Encoder claim_text(const Candidate& candidate) {
  const bool is_declared = candidate.declared == Declared::kText;
  if (!is_declared && !(candidate.declared == Declared::kNothing && candidate.finds_text &&
                        looks_like_text(candidate)))
    return nullptr;
  const auto column = std::make_shared<TextColumn>();
  column->name = candidate.cells.name();
  column->is_declared = is_declared;
  column->as_labels = kCategoryKind.claim(candidate);
  return column;
}

}  // namespace

const Kind kTextKind{"text", "Words are read from", claim_text, TextColumn::load};

}  // namespace hfhr::features
