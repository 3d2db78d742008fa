#include "features/domain.hpp"

#include <Eigen/Eigenvalues>
#include <map>

#include "features/stored.hpp"
#include "support/text.hpp"

namespace hfhr::features {
namespace {

constexpr std::size_t kMostDescribedRows = 20'000;
constexpr std::size_t kMostJointColumns = 60;
constexpr std::size_t kMostDirections = 8;
constexpr std::size_t kMostLevels = 12;
constexpr std::size_t kMostBounds = 200;
constexpr double kTailReach = 2.5;
/// The variance of a direction that is kept, where each column has 1.
constexpr double kThin = 0.5;
/// Of a warning on a batch of rows like the training rows, for each column.
constexpr double kChanceOfAShift = 1e-5;

// The margin is a share of the range. A long tail gets more, by how far its last values lie apart.
void set_limits(std::vector<double> values, double share, Bounds& bounds) {
  std::ranges::sort(values);
  const auto tail =
      std::min(values.size() - 1, 2 + static_cast<std::size_t>(std::sqrt(values.size()) / 3));
  const double margin = share * (bounds.most - bounds.least);
  bounds.low = bounds.least - std::max(margin, kTailReach * (values[tail] - bounds.least));
  bounds.high =
      bounds.most + std::max(margin, kTailReach * (bounds.most - values[values.size() - 1 - tail]));
}

// Over half of the range, with many rows on each side.
std::vector<double> hole_in(std::vector<double> values) {
  std::ranges::sort(values);
  const std::size_t side = std::max<std::size_t>(4, values.size() / 10);
  for (std::size_t i = side; i + side <= values.size(); ++i) {
    const double gap = values[i] - values[i - 1];
    if (gap > 0.55 * (values.back() - values.front()))
      return {values[i - 1] + gap / 4, values[i] - gap / 4};
  }
  return {};
}

// Each drug may have been tried at doses of its own. `values` has each column's, or none.
void add_bounds_of_levels(std::size_t given, const std::vector<std::vector<double>>& values,
                          const std::vector<std::size_t>& numbers, Domain& domain) {
  std::map<double, RowList> levels;
  for (std::size_t row = 0; row < values[given].size(); ++row) {
    if (!std::isnan(values[given][row])) levels[values[given][row]].push_back(row);
    if (levels.size() > kMostLevels) return;
  }
  for (const auto& [level, rows] : levels) {
    for (const std::size_t number : numbers) {
      std::vector<double> own;
      for (const std::size_t row : rows) {
        if (!std::isnan(values[number][row])) own.push_back(values[number][row]);
      }
      if (number == given || own.size() < 8 || domain.size() >= values.size() + kMostBounds)
        continue;
      Bounds bounds{.columns = {number},
                    .weights = {1},
                    .least = std::ranges::min(own),
                    .most = std::ranges::max(own),
                    .given = {static_cast<double>(given), level}};
      // Many of the level's rows would lie outside if it were like the rest.
      const auto leaves_out_many = [&](double low, double high) {
        const auto outside = std::ranges::count_if(
            values[number], [&](double value) { return value < low || value > high; });
        return static_cast<std::size_t>(outside) * std::min<std::size_t>(40, own.size()) >
               8 * values[number].size();
      };
      if (!leaves_out_many(bounds.least, bounds.most)) continue;
      set_limits(own, 1, bounds);
      if (leaves_out_many(bounds.low, bounds.high)) domain.push_back(bounds);
    }
  }
}

// The principal components with the least variance. Few rows have thin ones by chance.
void add_thin_directions(const std::vector<std::size_t>& columns,
                         const std::vector<std::vector<double>>& values, Domain& domain) {
  const auto size = std::ssize(columns);
  std::vector<double> complete;
  for (std::size_t row = 0; size > 1 && row < values[columns[0]].size(); ++row) {
    if (std::ranges::any_of(columns, [&](std::size_t i) { return std::isnan(values[i][row]); }))
      continue;
    for (const std::size_t i : columns) complete.push_back(values[i][row]);
  }
  if (size < 2 || std::ssize(complete) < size * (size + 5)) return;
  const Eigen::Map<Eigen::MatrixXd> rows(complete.data(), size, std::ssize(complete) / size);
  const Eigen::MatrixXd centred = rows.colwise() - rows.rowwise().mean();
  const Eigen::VectorXd scales =
      (centred.rowwise().squaredNorm() / static_cast<double>(rows.cols()))
          .cwiseSqrt()
          .cwiseInverse();
  if (!scales.allFinite()) return;
  const Eigen::MatrixXd standard = scales.asDiagonal() * centred;
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(standard * standard.transpose() /
                                                              static_cast<double>(rows.cols()));
  for (Eigen::Index k = 0; k < std::min<Eigen::Index>(size, kMostDirections); ++k) {
    if (!(solver.eigenvalues()[k] < (rows.cols() < 8 * size ? 1e-4 : kThin))) return;
    Bounds& bounds = domain.emplace_back();
    std::vector<double> sums(static_cast<std::size_t>(rows.cols()));
    for (Eigen::Index i = 0; i < size; ++i) {
      if (std::abs(solver.eigenvectors()(i, k)) < 0.02) continue;
      bounds.columns.push_back(columns[static_cast<std::size_t>(i)]);
      bounds.weights.push_back(solver.eigenvectors()(i, k) * scales[i]);
      Eigen::VectorXd::Map(sums.data(), rows.cols()) += bounds.weights.back() * rows.row(i);
    }
    bounds.least = std::ranges::min(sums);
    bounds.most = std::ranges::max(sums);
    set_limits(sums, 0.75, bounds);
    // Rounding may break an exact sum.
    bounds.low -= 0.1;
    bounds.high += 0.1;
  }
}

}  // namespace

Domain fit_domain(const table::Table& table, const std::vector<Encoder>& columns,
                  const RowList& rows, const std::string& time_name) {
  RowList some = support::scattered(rows.size(), kMostDescribedRows);
  for (std::size_t& row : some) row = rows[row];
  Domain domain;
  std::vector<std::vector<double>> values(columns.size());
  std::vector<std::size_t> numbers;
  std::vector<std::size_t> joint;
  std::vector<std::size_t> of_levels;
  for (std::size_t i = 0; i < columns.size(); ++i) {
    const ColumnEncoder& column = *columns[i];
    const std::optional<Setting> first = column.to_try(0);
    const std::optional<Setting> last = column.to_try(1);
    if (!first || !last || (!column.is_ordered() && last->value >= kMostLevels)) continue;
    values[i] = column.ColumnEncoder::values_in({table, table.find_column(column.name, "")}, some);
    std::vector<double> known = values[i];
    std::erase_if(known, [](double value) { return std::isnan(value); });
    const std::size_t distinct = support::count_distinct(known);
    if ((!column.is_ordered() || distinct == 2) && of_levels.size() < kMostJointColumns)
      of_levels.push_back(i);
    if (!column.is_ordered() || known.empty()) continue;
    Bounds& bounds = domain.emplace_back(Bounds{{i}, {1}, first->value, last->value});
    set_limits(known, 0.2, bounds);
    if (column.kind() == kDateKind.name || column.name == time_name) continue;
    bounds.values = static_cast<double>(distinct);
    bounds.hole = hole_in(known);
    if (numbers.size() == kMostJointColumns) continue;
    numbers.push_back(i);
    if (distinct > 2 && 10 * known.size() >= 9 * some.size()) joint.push_back(i);
  }
  add_thin_directions(joint, values, domain);
  for (const std::size_t given : of_levels) add_bounds_of_levels(given, values, numbers, domain);
  return domain;
}

nlohmann::json store_domain(const Domain& domain) {
  nlohmann::json all = nlohmann::json::array();
  for (const Bounds& one : domain) {
    all.push_back({{"columns", one.columns},
                   {"weights", one.weights},
                   {"least", one.least},
                   {"most", one.most},
                   {"low", std::max(one.low, -table::kMaxMagnitude)},
                   {"high", std::min(one.high, table::kMaxMagnitude)},
                   {"values", one.values},
                   {"hole", one.hole},
                   {"given", one.given}});
  }
  return all;
}

Domain load_domain(const nlohmann::json& root, std::size_t columns) {
  using namespace stored;
  Domain domain;
  for (const Json& json : list(root, "domain", 0, columns + kMostDirections + kMostBounds)) {
    Bounds& bounds = domain.emplace_back(Bounds{{},
                                                numbers(json, "weights", 1, columns),
                                                number(json, "least"),
                                                number(json, "most"),
                                                number(json, "low"),
                                                number(json, "high"),
                                                number(json, "values", -1),
                                                numbers(json, "hole", 0, 2),
                                                numbers(json, "given", 0, 2)});
    require(bounds.given.empty() ||
                (bounds.given[0] >= 0 && bounds.given[0] < static_cast<double>(columns)),
            "domain");
    for (const double column :
         numbers(json, "columns", bounds.weights.size(), bounds.weights.size())) {
      require(column >= 0 && column < static_cast<double>(columns), "domain");
      bounds.columns.push_back(static_cast<std::size_t>(column));
    }
  }
  return domain;
}

double Bounds::sum_of(const double* of_row) const {
  if (!given.empty() && of_row[static_cast<std::size_t>(given[0])] != given.back()) return NAN;
  double sum = 0;
  for (std::size_t i = 0; i < columns.size(); ++i) sum += weights[i] * of_row[columns[i]];
  return sum;
}

bool is_unlike_in(std::size_t column, const Domain& domain, const double* values) {
  return std::ranges::any_of(domain, [&](const Bounds& bounds) {
    const double sum = bounds.sum_of(values);
    return (std::ranges::count(bounds.columns, column) > 0 ||
            (!bounds.given.empty() && bounds.given[0] == static_cast<double>(column))) &&
           (sum < bounds.low || sum > bounds.high || bounds.is_in_hole(sum));
  });
}

void DomainWatch::look(std::size_t row, const double* values) {
  bool is_noted = false;
  for (std::size_t k = 0; k < domain_.size(); ++k) {
    const Bounds& bounds = domain_[k];
    const double sum = bounds.sum_of(values);
    if (bounds.is_in_hole(sum))
      tally_.cell("value-unseen", cells_of(bounds.columns[0]), row, "value",
                  "far from any that training had, though within their range",
                  "Predictions there are guesses, until such a value has been tried.");
    if (!(sum < bounds.least || sum > bounds.most)) continue;
    Outside& outside = outside_[k];
    ++outside.rows;
    if (outside.values.size() < 100) outside.values.insert(sum);
    const bool is_joint = bounds.columns.size() > 1 || !bounds.given.empty();
    if ((sum >= bounds.low && sum <= bounds.high) || (is_joint && is_noted)) continue;
    is_noted = outside.is_noted = true;
    note_unlike(bounds, row);
  }
}

void DomainWatch::note_unlike(const Bounds& bounds, std::size_t row) {
  std::vector<std::string> names;
  if (!bounds.given.empty())
    names.push_back(cells_of(static_cast<std::size_t>(bounds.given[0])).name());
  for (const std::size_t column : bounds.columns) names.push_back(cells_of(column).name());
  const bool is_joint = names.size() > 1;
  tally_.add(
      is_joint ? "combination-unseen" : "beyond-range", kWarning, is_joint ? "" : names[0], [&] {
        return
            [=, example = is_joint ? table_.place(row) : cells_of(bounds.columns[0]).example(row)](
                const Tally::Count& count, Note& note) {
              note.what = is_joint ? say("Found {} unlike any in training, such as that on {}, "
                                         "where {} do not go together as they "
                                         "always did. Their predictions are guesses.",
                                         table::count_of(count.cells, "row"), example,
                                         table::quote_list(names))
                                   : say("Found {} far outside the usual range, such as {}. Beyond "
                                         "the training range of "
                                         "{}, predictions are guesses.",
                                         table::count_of(count.cells, "value"), example,
                                         table::quote_list(count.columns));
            };
      });
}

// If new and old values are alike, any order of them is as likely as another.
void DomainWatch::finish(std::size_t rows) {
  for (std::size_t k = 0; k < domain_.size(); ++k) {
    const Bounds& bounds = domain_[k];
    const Outside& outside = outside_[k];
    if (bounds.values == 0 || outside.is_noted || 5 * outside.rows < rows) continue;
    double chance = 1;
    for (std::size_t i = 0; i < outside.values.size(); ++i) {
      const double left =
          static_cast<double>(rows * outside.values.size()) / static_cast<double>(outside.rows) -
          static_cast<double>(i);
      chance *=
          left / (left + bounds.values) * static_cast<double>(i + 2) / static_cast<double>(i + 1);
    }
    if (chance > kChanceOfAShift) continue;
    const std::string& name = cells_of(bounds.columns[0]).name();
    tally_.note({"beyond-range", kWarning,
                 say("In {}, {} of the {} rows lie outside the training range, from {} to {}. "
                     "Their predictions are guesses.",
                     table::quote(name), outside.rows, rows, support::readable(bounds.least),
                     support::readable(bounds.most)),
                 "Check that the column has the same unit as in training.", name});
  }
}

}  // namespace hfhr::features
