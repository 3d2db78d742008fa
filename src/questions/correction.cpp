#include "questions/correction.hpp"

#include "features/ridge.hpp"
#include "support/cholesky.hpp"
#include "support/normal.hpp"
#include "support/statistics.hpp"

namespace hfhr::questions {
namespace {

using Vector = std::vector<double>;

// Where the treatment varies within groups, only that variation is free of their effects.
void centre_within_groups(Vector& values, const features::Dataset& rows,
                          const features::Encoding& encoding) {
  constexpr double kLeastShareWithin = 0.1;
  std::size_t place = 0;
  for (const features::Encoder& column : encoding.columns) {
    if (column->is_group) break;
    place += column->looked_up ? column->slots : 0;
  }
  if (place == rows.lookups) return;
  std::vector<std::uint64_t> groups(rows.size());
  for (std::size_t row = 0; row < rows.size(); ++row) {
    groups[row] = rows.inputs(row, 1).levels[place];
    for (const features::UnknownCell& cell : rows.unknown_in(row)) {
      if (encoding.columns[cell.column]->is_group) groups[row] = cell.seed;
    }
  }
  std::map<std::uint64_t, std::pair<double, double>> sums;
  for (std::size_t row = 0; row < rows.size(); ++row) {
    sums[groups[row]].first += rows.y[row].weight * values[row];
    sums[groups[row]].second += rows.y[row].weight;
  }
  Vector within = values;
  for (std::size_t row = 0; row < rows.size(); ++row)
    within[row] -= sums[groups[row]].first / sums[groups[row]].second;
  if (support::variance(within) > kLeastShareWithin * support::variance(values)) values = within;
}

// The least-squares solution of A·x = b. The indicators of all arms sum to 1, so A may be singular.
class Solver {
 public:
  Solver(Vector square, std::size_t size) : square_(std::move(square)), size_(size), units_(size) {
    for (std::size_t i = 0; i < size; ++i) {
      const std::span row(&square_[i * size], size);
      units_[i] =
          1 / std::sqrt(1e-300 + std::inner_product(row.begin(), row.end(), row.begin(), 0.0));
      for (double& value : row) value *= units_[i];
    }
    Vector gram(size * size);
    for (std::size_t i = 0; i < size * size; ++i) {
      for (std::size_t k = 0; k < size; ++k)
        gram[i] += square_[k * size + i / size] * square_[k * size + i % size];
    }
    support::cholesky(gram, size, 1e-10);
    inverse_factor_ = support::invert_triangle(gram, size);
  }

  Vector operator()(Vector b) const {
    std::ranges::transform(b, units_, b.begin(), std::multiplies());
    return times(inverse_factor_, times(inverse_factor_, times(square_, b, true), false), true);
  }

 private:
  Vector times(const Vector& square, const Vector& x, bool transposed) const {
    Vector product(size_);
    for (std::size_t i = 0; i < size_; ++i) {
      for (std::size_t j = 0; j < size_; ++j)
        product[i] += square[transposed ? j * size_ + i : i * size_ + j] * x[j];
    }
    return product;
  }

  Vector square_;
  std::size_t size_;
  Vector units_;
  Vector inverse_factor_;
};

// Of one class: Σ z·(y − μ − s·θ·(1, t)) = 0, where z is 1 and the unpredicted part of t.
struct Equations {
  Equations(std::size_t terms, std::size_t draws)
      : size(terms), slopes(terms * terms), errors(draws, Vector(terms)), noise(terms * terms) {}

  void add_noise(const Vector& error, double weight) {
    for (std::size_t i = 0; i < noise.size(); ++i)
      noise[i] += weight * error[i / size] * error[i % size];
  }

  // The noise takes evenly spaced quantiles, so that few draws have its mean and spread.
  void solve(std::vector<float>& all) {
    // Few units show too little of their spread, and leave it in doubt.
    const auto units = static_cast<double>(of_units.size());
    for (const auto& entry : of_units) add_noise(entry.second, units / (units - 4));
    double largest = 1e-300;
    for (const double value : noise) largest = std::max(largest, value);
    support::cholesky(noise, size, 1e-12 * largest);
    const std::size_t draws = errors.size();
    for (std::size_t j = 0; j < size; ++j) {
      const std::vector<std::size_t> order =
          support::permutation(draws, {j, support::Purpose::kSearch, 0});
      for (std::size_t draw = 0; draw < draws; ++draw) {
        const double normal = support::normal_quantile((static_cast<double>(order[draw]) + 0.5) /
                                                       static_cast<double>(draws));
        for (std::size_t i = j; i < size; ++i) errors[draw][i] += noise[i * size + j] * normal;
      }
    }
    std::ranges::transform(errors, errors.begin(), Solver(slopes, size));
    for (std::size_t i = 0; i < size * draws; ++i)
      all.push_back(static_cast<float>(errors[i % draws][i / draws]));
  }

  std::size_t size;
  Vector slopes;
  /// Σ z·(y − μ) for each draw, and the covariance that chance gives such a sum.
  std::vector<Vector> errors;
  Vector noise;
  std::map<std::size_t, Vector> of_units;
};

}  // namespace

Vector unpredicted_part(const Vector& values, features::Dataset rows,
                        const features::Encoding& encoding, std::size_t column) {
  for (std::size_t i = 0; i < encoding.columns.size(); ++i) {
    if (i == column || encoding.columns[i]->is_group)
      rows = with_value(std::move(rows), encoding, i, 0);
  }
  return features::ridge_residuals(rows, values);
}

Correction::Correction(const prediction::Model& model) : model_(model) {
  const std::vector<features::Feature> features = model.encoding.features();
  for (std::size_t i = 0; i < features.size(); ++i) {
    if (features[i].origin.is_treatment && !features[i].origin.is_curve) inputs_.push_back(i);
  }
}

bool Correction::is_of(const std::string& column) const {
  const std::size_t classes = std::max<std::size_t>(1, model_.encoding.response.classes.size());
  return column == model_.encoding.treatment &&
         model_.effect_correction.size() == classes * (1 + inputs_.size()) * model_.draws.total();
}

Vector Correction::terms_of(const models::Rows& rows, std::size_t row) const {
  const models::InputSpan given = rows.inputs(row, 1);
  Vector terms{1};
  for (const std::size_t i : inputs_)
    terms.push_back(i < rows.numbers
                        ? given.x[i]
                        : static_cast<double>(std::count(given.levels, given.levels + rows.lookups,
                                                         i - rows.numbers)));
  return terms;
}

double Correction::room_for(std::span<const double> outcomes, const models::Target& target) const {
  const features::Response& response = model_.encoding.response;
  const double mean = support::mean(outcomes);
  if (response.classifies()) return mean * (1 - mean);
  if (response.exposure && response.exposure.kind->bounds_target)
    return mean * (1 - mean / target.exposure);
  const auto up_to = [&](double gap) {
    return std::isfinite(gap) ? gap / response.shape.scale : 1;
  };
  return response.shape.scale * up_to(mean - response.shape.least) *
         up_to(response.shape.most - mean);
}

void Correction::apply(const models::Rows& rows, std::size_t row, Vector& outcomes) const {
  const std::size_t draws = model_.draws.total();
  const Vector terms = terms_of(rows, row);
  const float* theta = model_.effect_correction.data();
  for (std::size_t first = 0; first < outcomes.size(); first += draws) {
    const double room = room_for({&outcomes[first], draws}, rows.y[row]);
    for (const double term : terms) {
      for (std::size_t draw = 0; draw < draws; ++draw)
        outcomes[first + draw] += room * term * *theta++;
    }
  }
}

std::vector<float> fit_correction(const prediction::Predictor& predictor,
                                  const features::Dataset& rows,
                                  const std::vector<std::size_t>& units,
                                  support::ThreadPool& pool) {
  // Fewer cannot show their own spread.
  constexpr std::size_t kFewestUnits = 20;
  const features::Encoding& encoding = predictor.model().encoding;
  const auto column =
      std::ranges::find(encoding.columns, encoding.treatment, &features::ColumnEncoder::name);
  // A censored row has no error, and a correction could break a constraint.
  if (column == encoding.columns.end() || encoding.response.is_censored() ||
      encoding.directions.contains(encoding.treatment))
    return {};
  const Correction correction(predictor.model());
  std::vector<Vector> instruments(correction.terms_of(rows, 0).size());
  for (std::size_t row = 0; row < rows.size(); ++row) {
    const Vector terms = correction.terms_of(rows, row);
    for (std::size_t j = 0; j < terms.size(); ++j) instruments[j].push_back(terms[j]);
  }
  for (Vector& values : std::span(instruments).subspan(1)) {
    values = unpredicted_part(values, rows, encoding,
                              static_cast<std::size_t>(column - encoding.columns.begin()));
    centre_within_groups(values, rows, encoding);
  }

  const std::size_t size = instruments.size();
  const std::size_t draws = predictor.model().draws.total();
  const bool has_units = support::count_distinct(units) >= kFewestUnits;
  std::vector<Equations> of_classes(std::max<std::size_t>(1, encoding.response.classes.size()),
                                    {size, draws});
  for_each_expected(predictor, rows, pool, [&](std::size_t row, const Vector& outcomes) {
    const Vector terms = correction.terms_of(rows, row);
    const double weight = rows.y[row].weight;
    for (std::size_t k = 0; k < of_classes.size(); ++k) {
      Equations& equations = of_classes[k];
      const std::span expected(&outcomes[k * draws], draws);
      const double y = !encoding.response.classifies()                ? rows.observed[row]
                       : rows.observed[row] == static_cast<double>(k) ? 1
                                                                      : 0;
      const double room = correction.room_for(expected, rows.y[row]);
      // Unlike those of the mean, the errors of a single draw are as large as new rows' noise.
      const double error = y - expected[(has_units ? units[row] : row) % draws];
      Vector alone;
      Vector& own = has_units ? equations.of_units[units[row]] : alone;
      own.resize(size);
      for (std::size_t i = 0; i < size; ++i) {
        const double z = weight * instruments[i][row];
        own[i] += z * error;
        for (std::size_t j = 0; j < size; ++j)
          equations.slopes[i * size + j] += z * room * terms[j];
        for (std::size_t draw = 0; draw < draws; ++draw)
          equations.errors[draw][i] += z * (y - expected[draw]);
      }
      if (!has_units) equations.add_noise(own, 1 / weight);
    }
  });
  std::vector<float> all;
  for (Equations& equations : of_classes) equations.solve(all);
  if (!std::ranges::all_of(all, [](float value) { return std::isfinite(value); })) all.clear();
  return all;
}

}  // namespace hfhr::questions
