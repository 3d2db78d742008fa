#include "prediction/suggest.hpp"

#include <fmt/ranges.h>

#include <algorithm>
#include <numeric>
#include <random>
#include <set>

#include "prediction/acquisition.hpp"
#include "prediction/prediction_table.hpp"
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
      is_tried.push_back(
          !is_measured.back() &&
          std::ranges::binary_search(model_.measured.tried, Measured::shortened(key)));
    }
    is_taken_.resize(keys_.size());
    return data.notices;
  }

  /// The best first. What has been measured or chosen comes last, since the batch has its outcome.
  std::vector<std::size_t> leaders(std::size_t count) {
    std::vector<std::tuple<int, double, std::size_t>> ranks;
    for (std::size_t i = 0; i < keys_.size(); ++i) {
      if (!is_taken_[i])
        ranks.emplace_back((is_measured[i] ? 2
                            : is_tried[i]  ? 1
                                           : 0) +
                               (taken_keys_.contains(keys_[i]) ? 4 : 0),
                           -acquisition_.worth(i), i);
    }
    std::vector<std::size_t> best;
    std::ranges::make_heap(ranks, std::greater());
    while (best.size() < count && !ranks.empty()) {
      std::ranges::pop_heap(ranks, std::greater());
      const std::size_t candidate = std::get<2>(ranks.back());
      if (acquisition_.refresh(candidate)) {
        std::get<1>(ranks.back()) = -acquisition_.worth(candidate);
        std::ranges::push_heap(ranks, std::greater());
      } else {
        best.push_back(candidate);
        ranks.pop_back();
      }
    }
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
  /// Without a result.
  std::vector<bool> is_tried;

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
  if (const auto tried = std::ranges::find(pool.is_tried, true); tried != pool.is_tried.end()) {
    notes.push_back(
        {"tried-without-result", kWarning,
         say("The training table has {} without a result, such as that on {}. They come after all "
             "untried ones.",
             table::count_of(static_cast<std::size_t>(std::ranges::count(pool.is_tried, true)),
                             "candidate"),
             table.place(static_cast<std::size_t>(tried - pool.is_tried.begin()))),
         "If such runs failed, give them the worst value that the target can have."});
  }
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
    std::vector<std::size_t> places;
    for (const Encoder& column : encoding.columns) {
      places.push_back(columns_.size());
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
    for (features::Bounds bounds : encoding.domain) {
      if (!bounds.keeps_its_sum()) continue;
      std::vector<std::string> names;
      for (std::size_t& column : bounds.columns)
        names.push_back(columns_[column = places[column]]->name);
      sums_.push_back(bounds);
      notes.push_back({"sum-kept", kInfo,
                       say("Keeping the sum that ties {} together in every training row.",
                           table::quote_list(names))});
    }
    for (const auto& [name, constant] : encoding.unlearned) {
      if (constant.empty()) continue;
      notes.push_back(
          {"effect-unknown", kWarning,
           say("{} was {} in every training row, so its effect is unknown and it is not searched.",
               quote(name), quote(constant)),
           "Give it other values in some of the next experiments.", name});
    }
  }

  /// Returns the chosen rows.
  Table run(std::size_t count, Suggestions& suggestions) {
    std::vector<std::size_t> chosen;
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
      chosen.push_back(best);
    }
    return table_of(chosen);
  }

 private:
  features::Setting setting_at(std::size_t point, std::size_t column) const {
    return columns_[column]->to_try(points_[point][column]).value_or(features::Setting());
  }

  // Each column in turn takes its part of what a sum is off by, within its range.
  bool keep_sums(std::size_t point) {
    bool are_kept = sums_.empty();
    for (int turn = 0; turn < 8 && !are_kept; ++turn) {
      are_kept = true;
      for (const features::Bounds& sum : sums_) {
        const auto gap = [&] {
          double total = -(sum.least + sum.most) / 2;
          for (std::size_t i = 0; i < sum.columns.size(); ++i)
            total += sum.weights[i] * setting_at(point, sum.columns[i]).value;
          return total;
        };
        for (std::size_t i = 0; i < sum.columns.size(); ++i) {
          const double goal =
              setting_at(point, sum.columns[i]).value -
              gap() / sum.weights[i] / static_cast<double>(turn == 0 ? sum.columns.size() - i : 1);
          move_to(goal, point, sum.columns[i]);
        }
        are_kept &= std::abs(gap()) < (sum.most - sum.least) / 2 + 0.01;
      }
    }
    return are_kept;
  }

  void move_to(double goal, std::size_t point, std::size_t column) {
    double& share = points_[point][column] = 0.5;
    std::pair nearest(HUGE_VAL, share);
    for (int halving = 2; halving < 15; ++halving) {
      const double miss = setting_at(point, column).value - goal;
      nearest = std::min(nearest, {std::abs(miss), share});
      share -= std::copysign(std::ldexp(1.0, -halving), miss);
    }
    share = nearest.second;
  }

  template <class Share>
  void add(std::size_t count, Share share_at) {
    const std::size_t first = points_.size();
    for (std::size_t point = 0; point < count; ++point) {
      std::vector<double> shares(columns_.size());
      for (std::size_t column = 0; column < shares.size(); ++column)
        shares[column] = share_at(point, column);
      points_.push_back(std::move(shares));
      // A point that cannot be moved onto the sums gives way to the last that could.
      if (!keep_sums(points_.size() - 1) && points_.size() > 1)
        points_.back() = points_[points_.size() - 2];
    }
    std::vector<std::size_t> added(count);
    std::iota(added.begin(), added.end(), first);
    pool_.add(table_of(added));
  }

  Table table_of(const std::vector<std::size_t>& points) const {
    std::vector<std::int32_t> codes(points.size());
    std::iota(codes.begin(), codes.end(), 0);
    table::TableBuilder builder;
    for (std::size_t column = 0; column < columns_.size(); ++column) {
      std::vector<std::string> cells;
      std::vector<double> values;
      for (const std::size_t point : points) {
        const features::Setting setting = setting_at(point, column);
        cells.push_back(setting.text);
        values.push_back(setting.value);
      }
      const features::ColumnEncoder& encoder = *columns_[column];
      encoder.kind() == features::kNumberKind.name ? builder.add_numbers(encoder.name, values)
                                                   : builder.add_text(encoder.name, cells, codes);
    }
    return builder.table();
  }

  Pool& pool_;
  std::vector<Encoder> columns_;
  /// Of those columns.
  features::Domain sums_;
  /// For each candidate, how far it lies through each column's range.
  std::vector<std::vector<double>> points_;
  support::Random random_{0, support::Purpose::kSearch, 0};
};

// The best rows are often the least like the training rows.
void add_warnings_of_predict(const Predictor& predictor, const table::Table& chosen,
                             const table::RowList& rows, Notes& notes, support::ThreadPool& pool) {
  const Notes found = predict_table(
      predictor, chosen,
      [](bool /*has_target*/) { return Request{.quantiles = kDefaultQuantiles}; },
      [](const Prediction& /*row*/) {}, pool, &rows);
  for (const Note& note : found) {
    if (note.severity == kWarning && std::ranges::count(notes, note.code, &Note::code) == 0)
      notes.push_back(note);
  }
}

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
  Table searched;
  if (candidates) {
    rank(*candidates, model.encoding, settings.count, all, suggestions, notes);
  } else {
    searched = Search(model.encoding, all, notes).run(settings.count, suggestions);
  }
  table::RowList rows(suggestions.rows.size());
  std::ranges::transform(suggestions.rows, rows.begin(), &Suggestions::Row::row);
  add_warnings_of_predict(predictor, candidates.value_or(searched), rows, notes, pool);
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
