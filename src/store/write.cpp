#include <fmt/format.h>
#include <fmt/ranges.h>

#include "prediction/prediction_table.hpp"
#include "store/netcdf.hpp"
#include "store/store.hpp"

namespace hfhr::store {
namespace {

using netcdf::Extent;
using netcdf::Group;
using netcdf::Type;

Group add_group(const Group& root, const std::string& name, const prediction::Draws* draws) {
  const Group group = root.add_group(name);
  group.set_attribute("inference_library", "hfhr");
  group.set_attribute("inference_library_version", HFHR_VERSION);
  if (draws != nullptr) {
    group.add_dimension("chain", draws->chains);
    group.add_dimension("draw", draws->per_chain);
  }
  return group;
}

// Copies one part of the records [draw][chain] into a variable [chain][draw].
void put_part(const netcdf::Variable& variable, const StoredVariable& part,
              const prediction::Draws& draws, std::size_t first,
              const std::vector<float>& records) {
  const std::size_t count = records.size() / (draws.chains * draws.record_size());
  std::vector<float> values;
  for (std::size_t chain = 0; chain < draws.chains; ++chain) {
    for (std::size_t draw = 0; draw < count; ++draw) {
      const float* from =
          &records[(draw * draws.chains + chain) * draws.record_size() + part.offset];
      values.insert(values.end(), from, from + part.size());
    }
  }
  Extent extent{draws.chains, count};
  extent.insert(extent.end(), part.shape.begin(), part.shape.end());
  Extent start(extent.size());
  start[1] = first;
  variable.put(start, extent, values);
}

void add_network_dimensions(const Group& group, const prediction::Model& model) {
  for (const auto& [dimension, labels] : labels_of(model)) group.add_dimension(dimension, labels);
  const std::vector<std::size_t> hidden = model.architecture.hidden();
  for (std::size_t i = 0; i < hidden.size(); ++i)
    group.add_dimension(fmt::format("hidden_{}", i + 1), hidden[i]);
  if (const auto& waves = model.architecture.waves())
    group.add_dimension("wave", waves->first.outputs);
  if (const std::size_t count = model.architecture.monotone_weights(); count > 0)
    group.add_dimension("monotone_weight", count);
}

void write_draws(const Group& root, const prediction::Model& model) {
  const prediction::Draws& draws = model.draws;
  const Group posterior = add_group(root, "posterior", &draws);
  const Group statistics = add_group(root, "sample_stats", &draws);
  add_network_dimensions(posterior, model);
  std::vector<std::pair<netcdf::Variable, StoredVariable>> parts;
  const auto add = [&](const Group& group, Type type, const StoredVariable& part) {
    std::vector<std::string> dimensions{"chain", "draw"};
    dimensions.insert(dimensions.end(), part.dimensions.begin(), part.dimensions.end());
    parts.emplace_back(group.add_variable(part.name, type, dimensions), part);
  };
  for (const StoredVariable& part : stored_variables(model.architecture))
    add(posterior, Type::kFloat, part);
  add(statistics, Type::kFloat,
      {"kinetic_temperature", draws.parameters + prediction::kTemperature});
  add(statistics, Type::kFloat, {"step_size", draws.parameters + prediction::kStepSize});
  add(statistics, Type::kBoolean, {"diverging", draws.parameters + prediction::kDiverged});
  std::vector<float> recoveries(draws.chains);
  draws.for_each_slab([&](std::size_t first, std::vector<float> records) {
    // `diverging` marks the first draw after each recovery.
    for (std::size_t i = 0; i < records.size() / draws.record_size(); ++i) {
      float* const of_draw = &records[i * draws.record_size() + draws.parameters];
      of_draw[prediction::kDiverged] =
          of_draw[prediction::kRecoveries] > recoveries[i % draws.chains] ? 1 : 0;
      recoveries[i % draws.chains] = of_draw[prediction::kRecoveries];
    }
    for (const auto& [variable, part] : parts) put_part(variable, part, draws, first, records);
  });
}

// Takes one row's values after the other, by [class][draw][chain], for a variable
// [chain][draw][row] or [chain][draw][row][class].
class ByRow {
 public:
  ByRow(const Group& group, const std::string& name, Type type, bool by_class = false)
      : variable_(group.add_variable(name, type,
                                     by_class
                                         ? std::vector<std::string>{"chain", "draw", "row", "class"}
                                         : std::vector<std::string>{"chain", "draw", "row"})),
        shape_(variable_.shape()) {}

  template <class T>
  void add(const std::vector<T>& values) {
    const std::size_t chains = shape_[0];
    const std::size_t total = chains * shape_[1];
    const std::size_t classes = shape_.size() > 3 ? shape_[3] : 1;
    const std::size_t slab = std::max<std::size_t>(1, (1 << 22) / (total * classes));
    Extent start(shape_.size());
    Extent count = shape_;
    start[2] = done_ / slab * slab;
    count[2] = std::min(slab, shape_[2] - start[2]);
    held_.resize(total * count[2] * classes);
    for (std::size_t i = 0; i < total * classes; ++i) {
      const std::size_t draw = i % chains * shape_[1] + i % total / chains;
      held_[(draw * count[2] + done_ - start[2]) * classes + i / total] =
          values.empty() ? NAN : values[i];
    }
    if (++done_ == start[2] + count[2]) variable_.put(start, count, held_);
  }

 private:
  netcdf::Variable variable_;
  Extent shape_;
  std::vector<double> held_;
  std::size_t done_ = 0;
};

// Its variable of the target is always `y`: a column's name need not be a valid netCDF name.
Group add_group_of_rows(const Group& root, const std::string& name, const table::RowList& rows,
                        const prediction::Draws* draws) {
  std::vector<long long> numbers(rows.size());
  std::ranges::transform(rows, numbers.begin(),
                         [](std::size_t row) { return static_cast<long long>(row) + 1; });
  const Group group = add_group(root, name, draws);
  group.add_dimension("row", numbers);
  return group;
}

Type outcome_type(const prediction::Model& model) {
  return model.architecture.classifies() ? Type::kInteger : Type::kDouble;
}

void write_pointwise(const Group& root, const prediction::Model& model,
                     const features::Dataset& data, std::uint64_t seed, support::ThreadPool& pool) {
  add_group_of_rows(root, "observed_data", data.rows, nullptr)
      .add_variable("y", outcome_type(model), {"row"})
      .put({0}, {data.size()}, data.observed);
  ByRow log_likelihood(add_group_of_rows(root, "log_likelihood", data.rows, &model.draws), "y",
                       Type::kFloat);
  ByRow outcomes(add_group_of_rows(root, "posterior_predictive", data.rows, &model.draws), "y",
                 outcome_type(model));
  prediction::Predictor(model, pool)
      .run(data, {.each_draw = true, .outcomes = model.draws.total(), .seed = seed},
           [&](const prediction::Prediction& row) {
             log_likelihood.add(row.draw_log_densities);
             outcomes.add(row.outcomes);
           });
}

template <class Values>
void set_numbers(const Group& root, const char* name, const Values& values) {
  root.set_attribute(name, fmt::to_string(fmt::join(values, " ")));
}

void write_constraints(const Group& root, const models::Constraints& constraints) {
  for (const auto& [name, runs] : {std::pair{"monotone_inputs", &constraints.inputs},
                                   {"monotone_outputs", &constraints.outputs}}) {
    std::vector<std::string> each;
    for (const auto& [first, count, sign] : *runs)
      each.push_back(fmt::format("{} {} {}", first, count, sign));
    set_numbers(root, name, each);
  }
  root.set_attribute("monotone_bent_terms", std::to_string(constraints.bent_terms));
}

void write_background(const Group& root, const models::Rows& rows) {
  std::vector<float> exposures(rows.size());
  std::ranges::transform(rows.y, exposures.begin(), &models::Target::exposure);
  set_numbers(root, "background_numbers", rows.x);
  set_numbers(root, "background_levels", rows.levels);
  set_numbers(root, "background_amounts", rows.amounts);
  set_numbers(root, "background_exposures", exposures);
}

void write_model(const Group& root, const prediction::Model& model, const Pointwise* pointwise) {
  root.set_attribute("hfhr_format", std::to_string(kFormatVersion));
  root.set_attribute("activation", models::kActivations(model.architecture.activation()));
  root.set_attribute("likelihood", models::name_of(model.architecture.likelihood()));
  root.set_attribute(
      "components",
      std::to_string(prediction::layout_of(model.architecture.likelihood()).components));
  root.set_attribute("linear_path", model.architecture.linear_path() ? "1" : "0");
  set_numbers(root, "hidden", model.architecture.hidden());
  std::vector<std::size_t> rare;
  const std::vector<std::uint32_t>& places = model.architecture.level_places();
  for (std::size_t level = 0; level < places.size(); ++level) {
    if (places[level] == models::Architecture::kNotRead)
      rare.push_back(model.architecture.input_counts().numbers + level);
  }
  set_numbers(root, "linear_only", rare);
  const models::Waves waves = model.architecture.waves().value_or(models::Waves());
  root.set_attribute("waves", std::to_string(waves.first.outputs));
  set_numbers(root, "wave_inputs", waves.inputs);
  const auto& [highest, lowest, keys, tried] = model.measured;
  set_numbers(root, "measured_highest", highest);
  set_numbers(root, "measured_lowest", lowest);
  set_numbers(root, "measured_keys", keys);
  set_numbers(root, "tried_keys", tried);
  write_constraints(root, model.architecture.constraints());
  write_background(root, model.background);
  set_numbers(root, "effect_correction", model.effect_correction);
  root.set_attribute("encoding", features::serialise(model.encoding));
  write_draws(root, model);
  if (pointwise != nullptr)
    write_pointwise(root, model, pointwise->rows, pointwise->seed, pointwise->pool);
}

// On the disk a file can be larger than memory. But HDF5 cannot create one where locks fail, as
// they do on some network file systems.
void write_netcdf(const std::filesystem::path& path,
                  const std::function<void(const Group&)>& fill) {
  std::optional<netcdf::File> file;
  try {
    file.emplace(path);
  } catch (const netcdf::Error&) {
    fill(file.emplace().root());
    return support::File(path, support::File::Mode::kReplace).write(file->close_and_take());
  }
  try {
    fill(file->root());
    file->close();
  } catch (const netcdf::Error& error) {
    throw std::runtime_error(fmt::format(
        "cannot write '{}': {}. Free some disk space and try again.", path.string(), error.what()));
  }
}

void append_seal(const std::filesystem::path& path) {
  support::File file(path, support::File::Mode::kUpdate);
  const std::string seal = seal_of({file.map().get(), file.size()});
  file.truncate(file.size());
  file.write(seal);
  file.sync();
}

}  // namespace

std::string posterior_bytes(const prediction::Model& model, const Pointwise* pointwise) {
  netcdf::File file;
  write_model(file.root(), model, pointwise);
  std::string bytes = file.close_and_take();
  return bytes += seal_of(bytes);
}

void write_posterior(const std::filesystem::path& path, const prediction::Model& model,
                     const Pointwise* pointwise) {
  write_netcdf(path, [&](const Group& root) { write_model(root, model, pointwise); });
  append_seal(path);
}

Notes write_predictions(const std::filesystem::path& path, const prediction::Predictor& predictor,
                        const table::Table& table, std::uint64_t seed, support::ThreadPool& pool) {
  const prediction::Model& model = predictor.model();
  const features::Response& response = model.encoding.response;
  const table::RowList rows = table::all_rows(table);
  if (rows.empty())
    throw input_error("'{}' has no rows, and a netCDF file needs some.", table.source());
  Notes notes;
  support::AtomicFile file(path);
  write_netcdf(file.temporary(), [&](const Group& root) {
    root.set_attribute("hfhr_predictions_format", "1");
    const Group group = add_group_of_rows(root, "predictions", rows, &model.draws);
    if (response.classifies()) group.add_dimension("class", response.classes);
    ByRow expected(group, "expected", Type::kDouble, response.classifies());
    ByRow outcomes(group, "y", outcome_type(model));
    std::optional<ByRow> log_likelihood;
    std::vector<double> observed;
    const auto begin = [&](bool has_target) {
      if (has_target)
        log_likelihood.emplace(add_group_of_rows(root, "log_likelihood", rows, &model.draws), "y",
                               Type::kFloat);
      return prediction::Request{
          .each_draw = true, .outcomes = model.draws.total(), .seed = seed, .each_class = true};
    };
    const auto write = [&](const prediction::Prediction& row) {
      expected.add(expected_by_draw(row, response.shape));
      outcomes.add(row.outcomes);
      if (log_likelihood) log_likelihood->add(row.draw_log_densities);
      observed.push_back(row.observed);
    };
    notes = predict_table(predictor, table, begin, write, pool);
    if (log_likelihood)
      add_group_of_rows(root, "observed_data", rows, nullptr)
          .add_variable("y", Type::kDouble, {"row"})
          .put({0}, {rows.size()}, observed);
  });
  file.commit();
  return notes;
}

}  // namespace hfhr::store
