#include "prediction/suggest.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>
#include <random>
#include <set>

#include "prediction/acquisition.hpp"
#include "support/text.hpp"
#include "table/in_memory.hpp"
#include "table/labels.hpp"

namespace hfhr::prediction {
namespace {

using features::Encoder;
using table::quote;
using table::Table;

// The candidates so far, and which of them may still be chosen.
class Pool {
 public:
  Pool(const Predictor& predictor, const SuggestSettings& settings, Bar bar,
       support::ThreadPool& threads)
      : model_(predictor.model()),
        threads_(threads),
        acquisition_(predictor, settings, bar, threads) {}

  Notes add(const Table& table) {
    const table::RowList rows = table::all_rows(table);
    features::Dataset data = features::encode(model_.encoding, table, rows);
    std::ranges::fill(data.observed, NAN);
    acquisition_.add(data);
    for (const std::uint64_t key : features::input_keys_of(model_.encoding, table, rows)) {
      keys_.push_back(key);
      is_measured.push_back(
          std::ranges::binary_search(model_.measured.keys, Measured::shortened(key)));
    }
    is_taken_.resize(keys_.size());
    return data.notices;
  }

  /// The best first. What has been measured or chosen comes last, since the batch has its outcome.
  std::vector<std::size_t> leaders(std::size_t count) const {
    std::vector<std::tuple<int, double, std::size_t>> ranks;
    for (std::size_t i = 0; i < keys_.size(); ++i) {
      if (!is_taken_[i])
        ranks.emplace_back((is_measured[i] ? 1 : 0) + (taken_keys_.contains(keys_[i]) ? 2 : 0),
                           -acquisition_.worth(i), i);
    }
    std::vector<std::size_t> best(std::min(count, ranks.size()));
    std::ranges::partial_sort(ranks, ranks.begin() + std::ssize(best));
    for (std::size_t i = 0; i < best.size(); ++i) best[i] = std::get<2>(ranks[i]);
    return best;
  }

  Suggestions::Row take(std::size_t candidate) {
    if (threads_.should_stop && threads_.should_stop()) throw Interrupted("stopped on request");
    is_taken_[candidate] = true;
    taken_keys_.insert(keys_[candidate]);
    Suggestions::Row row = acquisition_.take(candidate);
    row.measured = is_measured[candidate];
    return row;
  }

  std::vector<bool> is_measured;

 private:
  const Model& model_;
  const support::ThreadPool& threads_;
  Acquisition acquisition_;
  std::vector<std::uint64_t> keys_;
  std::vector<bool> is_taken_;
  std::set<std::uint64_t> taken_keys_;
};

// A row that differs from training in such a column has not been measured either.
void note_unlearned(const features::Encoding& encoding, const Table& table, Pool& pool,
                    Notes& notes) {
  for (const auto& [name, constant] : encoding.unlearned) {
    const auto found = std::ranges::find(table.names(), table::fold(name), table::fold);
    if (found == table.names().end()) continue;
    const table::ColumnView cells{table, static_cast<std::size_t>(found - table.names().begin())};
    bool varies = false;
    for (std::size_t row = 0; row < table.rows(); ++row) {
      const bool differs =
          constant.empty() ? cells.key(row) != cells.key(0)
                           : table::label_key(table::spelling_of(cells, row),
                                              cells.column.decimal) != table::label_key(constant);
      varies |= differs;
      if (differs && !constant.empty()) pool.is_measured[row] = false;
    }
    if (!varies) continue;
    notes.push_back(
        {"effect-unknown", kWarning,
         say("The candidates differ in {}, {}. Its effect is unknown, and the ranking leaves it "
             "out.",
             quote(name),
             constant.empty() ? "which training dropped"
                              : say("which was {} in every training row", quote(constant))),
         constant.empty() ? say("If it is more than a name, train with `--categorical {}`.", name)
                          : "Give it other values in some of the next experiments.",
         name});
  }
}

void rank(const Table& table, const features::Encoding& encoding, std::size_t count, Pool& pool,
          Suggestions& suggestions, Notes& notes) {
  if (count > table.rows()) {
    throw input_error("`--count` is {}, and {} has {}. Lower it, or add candidates.", count,
                      table::quote_path(table.source()), table::count_of(table.rows(), "row"));
  }
  notes = pool.add(table);
  note_unlearned(encoding, table, pool, notes);
  suggestions.names = table.names();
  while (suggestions.rows.size() < count) {
    Suggestions::Row& row = suggestions.rows.emplace_back(pool.take(pool.leaders(1)[0]));
    for (std::size_t column = 0; column < table.names().size(); ++column)
      row.cells.push_back(table.cell(row.row, column));
  }
}

// Tries points all over the training ranges, and then ever nearer to the best of them.
class Search {
 public:
  Search(const features::Encoding& encoding, Pool& pool, Notes& notes) : pool_(pool) {
    std::vector<std::string> ranges;
    for (const Encoder& column : encoding.columns) {
      if (column->is_group) continue;
      const std::optional<features::Setting> first = column->to_try(0);
      const std::optional<features::Setting> last = column->to_try(1);
      if (!first || !last)
        throw input_error("there is no range to search in {}. Give a table of candidates.",
                          quote(column->name));
      columns_.push_back(column);
      ranges.push_back(
          column->is_ordered()
              ? fmt::format("{} from {} to {}", quote(column->name), first->text, last->text)
              : fmt::format("{} over its {}", quote(column->name),
                            table::count_of(static_cast<std::size_t>(last->value) + 1, "level")));
    }
    if (columns_.empty())
      throw input_error("the model has no input to search. Give a table of candidates.");
    notes.push_back(
        {"ranges", kInfo, say("Searching {}.", fmt::join(ranges, ", ")),
         "For other ranges, or inputs that depend on each other, give a table of candidates."});
    for (const auto& [name, constant] : encoding.unlearned) {
      if (constant.empty()) continue;
      notes.push_back(
          {"effect-unknown", kWarning,
           say("{} was {} in every training row, so its effect is unknown and it is not searched.",
               quote(name), quote(constant)),
           "Give it other values in some of the next experiments.", name});
    }
  }

  void run(std::size_t count, Suggestions& suggestions) {
    constexpr std::size_t kFirstPoints = 2000;
    constexpr std::size_t kLeaders = 10;
    constexpr std::size_t kNeighbours = 200;
    for (const Encoder& column : columns_) suggestions.names.push_back(column->name);
    add(kFirstPoints + count,
        [&](std::size_t /*point*/, std::size_t /*column*/) { return random_.uniform(); });
    while (suggestions.rows.size() < count) {
      for (const double radius : {0.2, 0.1, 0.05, 0.02}) {
        const std::vector<std::size_t> leaders = pool_.leaders(kLeaders);
        add(kNeighbours, [&](std::size_t point, std::size_t column) {
          const double share = points_[leaders[point % leaders.size()]][column];
          if (!columns_[column]->is_ordered())
            return random_.uniform() < radius ? random_.uniform() : share;
          return std::clamp(share + radius * std::normal_distribution<double>()(random_), 0.0, 1.0);
        });
      }
      const std::size_t best = pool_.leaders(1)[0];
      Suggestions::Row& row = suggestions.rows.emplace_back(pool_.take(best));
      row.row = suggestions.rows.size() - 1;
      for (std::size_t column = 0; column < columns_.size(); ++column)
        row.cells.push_back(setting_at(best, column).text);
    }
  }

 private:
  features::Setting setting_at(std::size_t point, std::size_t column) const {
    return columns_[column]->to_try(points_[point][column]).value_or(features::Setting());
  }

  template <class Share>
  void add(std::size_t count, Share share_at) {
    const std::size_t first = points_.size();
    for (std::size_t point = 0; point < count; ++point) {
      std::vector<double> shares(columns_.size());
      for (std::size_t column = 0; column < shares.size(); ++column)
        shares[column] = share_at(point, column);
      points_.push_back(std::move(shares));
    }
    std::vector<std::int32_t> codes(count);
    std::iota(codes.begin(), codes.end(), 0);
    table::TableBuilder builder;
    for (std::size_t column = 0; column < columns_.size(); ++column) {
      std::vector<std::string> cells;
      std::vector<double> values;
      for (std::size_t point = first; point < points_.size(); ++point) {
        const features::Setting setting = setting_at(point, column);
        cells.push_back(setting.text);
        values.push_back(setting.value);
      }
      const features::ColumnEncoder& encoder = *columns_[column];
      encoder.kind() == features::kNumberKind.name ? builder.add_numbers(encoder.name, values)
                                                   : builder.add_text(encoder.name, cells, codes);
    }
    pool_.add(builder.table());
  }

  Pool& pool_;
  std::vector<Encoder> columns_;
  /// For each candidate, how far it lies through each column's range.
  std::vector<std::vector<double>> points_;
  support::Random random_{0, support::Purpose::kSearch, 0};
};

}  // namespace

std::pair<Suggestions, Notes> suggest(const Predictor& predictor,
                                      const std::optional<Table>& candidates,
                                      const SuggestSettings& settings, support::ThreadPool& pool) {
  constexpr std::size_t kMostSearched = 100;
  const Model& model = predictor.model();
  if (settings.count == 0 || (!candidates && settings.count > kMostSearched))
    throw input_error("`--count` cannot be {}. Give at least 1, and at most {} without candidates.",
                      settings.count, kMostSearched);
  Pool all(predictor, settings, candidates ? kBarForList : kBarForRanges, pool);
  Suggestions suggestions;
  Notes notes;
  if (candidates) {
    rank(*candidates, model.encoding, settings.count, all, suggestions, notes);
  } else {
    Search(model.encoding, all, notes).run(settings.count, suggestions);
  }
  if (model.measured.keys.empty())
    notes.push_back(
        {"measured-unknown", kInfo,
         "The model has too many rows to keep a record of them, so none is marked as measured."});
  if (model.encoding.response.classifies() && settings.label.empty())
    notes.push_back(
        {"goal", kInfo,
         say("The goal is the probability of {}.", quote(model.encoding.response.classes[1])),
         "`--class` names another."});
  return {suggestions, notes};
}

std::string to_csv(const Suggestions& suggestions) {
  using support::csv_number;
  const std::set<std::string> own{"row", "mean", "sd", "expected_gain", "measured"};
  std::string csv = "row";
  for (const std::string& name : suggestions.names)
    csv += ',' + support::csv_cell(own.contains(name) ? "input_" + name : name);
  csv += ",mean,sd,expected_gain,measured\n";
  for (const Suggestions::Row& row : suggestions.rows) {
    csv += std::to_string(row.row + 1);
    for (const std::string& cell : row.cells) csv += ',' + support::csv_cell(cell);
    csv += fmt::format(",{},{},{},{}\n", csv_number(row.mean), csv_number(row.sd),
                       csv_number(row.expected_gain), row.measured);
  }
  return csv;
}

}  // namespace hfhr::prediction
