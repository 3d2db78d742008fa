#include <cmath>
#include <iterator>
#include <memory>
#include <sstream>

#include "legacy/models/encoding.hpp"
#include "store/netcdf.hpp"
#include "store/store.hpp"
#include "support/machine.hpp"
#include "support/wording.hpp"

namespace hfhr::store {
namespace {

namespace fs = std::filesystem;
using netcdf::Extent;

[[noreturn]] void refuse_damaged(const fs::path& path, std::string_view reason) {
  throw input_error(
      "'{}' is damaged or is not a posterior of hfhr ({}). Copy it again, or train again.",
      path.string(), reason);
}

void check_version(const netcdf::Group& root, const fs::path& path) {
  const std::optional<std::string> version = root.attribute("hfhr_format");
  if (!version)
    throw input_error("'{}' is a netCDF file that hfhr did not write. Give a run's posterior.nc.",
                      path.string());
  const int number = std::atoi(version->c_str());
  if (number < 1) refuse_damaged(path, "its format is no version");
  if (number > kFormatVersion) {
    throw input_error(
        "'{}' has format {}, and this hfhr reads up to format {}. It is from a newer "
        "hfhr; upgrade to open it.",
        path.string(), *version, kFormatVersion);
  }
}

template <class Number>
std::vector<Number> numbers_of(const netcdf::Group& root, const char* attribute) {
  std::istringstream text(root.attribute(attribute).value_or(""));
  return {std::istream_iterator<Number>(text), {}};
}

std::vector<models::Constraints::Run> read_runs(const netcdf::Group& root, const char* attribute,
                                                std::size_t size) {
  const std::vector<int> numbers = numbers_of<int>(root, attribute);
  std::vector<models::Constraints::Run> runs;
  for (std::size_t i = 0; i + 2 < numbers.size(); i += 3) {
    runs.push_back({static_cast<std::size_t>(numbers[i]), static_cast<std::size_t>(numbers[i + 1]),
                    numbers[i + 2]});
    if (numbers[i] < 0 || numbers[i + 1] < 1 || runs.back().first + runs.back().count > size)
      throw input_error("its {} are not valid", attribute);
  }
  return runs;
}

models::Rows read_background(const netcdf::Group& root, models::InputCounts counts) {
  models::Rows rows{counts.numbers,
                    counts.lookups,
                    numbers_of<float>(root, "background_numbers"),
                    numbers_of<std::uint32_t>(root, "background_levels"),
                    {},
                    numbers_of<float>(root, "background_amounts")};
  for (const float exposure : numbers_of<float>(root, "background_exposures"))
    rows.y.push_back({.value = NAN, .exposure = exposure});
  if (rows.x.size() != rows.size() * counts.numbers ||
      rows.levels.size() != rows.size() * counts.lookups ||
      rows.amounts.size() != (counts.has_amounts ? rows.levels.size() : 0) ||
      std::ranges::any_of(rows.levels, [&](std::uint32_t level) { return level >= counts.levels; }))
    throw InputError("its background does not fit its features");
  return rows;
}

models::Architecture read_architecture(const netcdf::Group& root,
                                       const features::Encoding& encoding) {
  const auto numbers_in = [&](const char* attribute) {
    return numbers_of<std::size_t>(root, attribute);
  };
  const models::InputCounts inputs = encoding.input_counts();
  std::vector<std::size_t> rare_levels = numbers_in("linear_only");
  for (std::size_t& level : rare_levels) {
    if ((level -= inputs.numbers) >= inputs.levels)
      throw InputError("a feature in linear_only is no level");
  }
  const std::vector<std::size_t> units = numbers_in("waves");
  const models::WaveCounts waves{units.empty() ? 0 : units[0], numbers_in("wave_inputs")};
  if (std::ranges::any_of(waves.inputs, [&](std::size_t i) { return i >= inputs.numbers; }))
    throw InputError("a feature in wave_inputs is no number");
  const int components = std::atoi(root.attribute("components").value_or("1").c_str());
  if (components < 1 || components > static_cast<int>(models::Mixture::kMostComponents))
    throw InputError("its number of components is not valid");
  const models::TargetShape& shape = encoding.response.shape;
  const models::Likelihood likelihood = models::likelihood_named(
      root.attribute("likelihood").value_or(""),
      {encoding.response.classes.size(), shape.heaps.size(), static_cast<std::size_t>(components)});
  const std::vector<std::size_t> bent_terms = numbers_in("monotone_bent_terms");
  const models::Constraints constraints{
      read_runs(root, "monotone_inputs", inputs.numbers),
      read_runs(root, "monotone_outputs",
                std::visit([](const auto& one) { return one.outputs().size(); }, likelihood)),
      bent_terms.empty() ? 0 : std::min<std::size_t>(bent_terms[0], 1000)};
  models::Architecture architecture(
      inputs, numbers_in("hidden"), models::kActivations(root.attribute("activation").value_or("")),
      likelihood, root.attribute("linear_path") == "1", rare_levels, waves, constraints);
  const bool is_plain = shape == models::TargetShape{shape.centre, shape.scale};
  const models::TargetKind* const kind = models::kind_of(likelihood);
  if (architecture.classifies() != encoding.response.classifies() ||
      kind != encoding.response.exposure.kind ||
      !(is_plain || kind != nullptr || std::holds_alternative<models::Mixture>(likelihood)))
    throw InputError("its likelihood does not fit its target");
  return architecture;
}

// Reads records from the file, which it keeps open.
struct Reader {
  std::vector<float> operator()(std::size_t first, std::size_t count) const {
    image.bytes();  // It throws if they have changed.
    std::vector<float> records(count * chains * record_size);
    for (const auto& [variable, part] : parts) {
      Extent start(part.shape.size() + 2);
      start[1] = first;
      Extent extent{chains, count};
      extent.insert(extent.end(), part.shape.begin(), part.shape.end());
      const std::vector<float> values = variable.get(start, extent);
      if (!std::ranges::all_of(values, [](float value) { return std::isfinite(value); }))
        refuse_damaged(image.name(), part.name + " is not finite");
      for (std::size_t i = 0; i < chains * count; ++i) {
        std::copy_n(&values[i * part.size()], part.size(),
                    &records[(i % count * chains + i / count) * record_size + part.offset]);
      }
    }
    return records;
  }

  Image image;
  std::shared_ptr<netcdf::File> file;
  std::vector<std::pair<netcdf::Variable, StoredVariable>> parts;
  std::size_t chains = 0;
  std::size_t record_size = 0;
};

// A program that saves the file again may have sorted or transposed it.
void check_order(const netcdf::Group& group, const prediction::Model& model, const Image& image) {
  const auto refuse = [&](const std::string& what) {
    throw input_error(
        "'{}' has the {} in another order than hfhr wrote. Use the original file, or "
        "put them back.",
        image.name(), what);
  };
  for (const auto& [dimension, expected] : labels_of(model)) {
    const std::vector<std::string> found = group.labels(dimension);
    if (!found.empty() && found != expected) refuse("labels of " + dimension);
  }
  for (StoredVariable part : stored_variables(model.architecture)) {
    part.dimensions.insert(part.dimensions.begin(), {"chain", "draw"});
    if (group.variable(part.name).dimensions() != part.dimensions)
      refuse("dimensions of " + part.name);
  }
}

prediction::Draws open_draws(Reader reader, const models::Architecture& architecture) {
  const netcdf::Group group = reader.file->root().group("posterior");
  Extent leading = group.variable("weight_1").shape();
  leading.resize(2);
  for (const StoredVariable& part : stored_variables(architecture)) {
    Extent expected = leading;
    expected.insert(expected.end(), part.shape.begin(), part.shape.end());
    reader.parts.emplace_back(group.variable(part.name), part);
    if (reader.parts.back().first.shape() != expected || std::ranges::count(expected, 0) > 0)
      throw InputError(part.name + " has the wrong shape");
  }
  prediction::Draws draws{leading[0], leading[1], architecture.parameters()};
  reader.chains = draws.chains;
  reader.record_size = draws.record_size();
  draws.read = std::move(reader);
  return draws;
}

prediction::Model read_model(const Image& image, const std::shared_ptr<netcdf::File>& file) {
  try {
    features::Encoding encoding = features::parse_encoding(
        file->root().attribute("encoding").value_or(""), legacy::upgrade_encoding);
    const models::Architecture architecture = read_architecture(file->root(), encoding);
    return {architecture,
            std::move(encoding),
            open_draws({image, file}, architecture),
            {numbers_of<float>(file->root(), "measured_highest"),
             numbers_of<float>(file->root(), "measured_lowest"),
             numbers_of<std::uint64_t>(file->root(), "measured_keys"),
             numbers_of<std::uint64_t>(file->root(), "tried_keys")},
            read_background(file->root(), architecture.input_counts()),
            numbers_of<float>(file->root(), "effect_correction")};
  } catch (const InputError& error) {
    refuse_damaged(image.name(), error.what());
  }
}

}  // namespace

prediction::Model read_posterior(const Image& image) {
  if (!seal_is_intact(image.bytes())) refuse_damaged(image.name(), "its checksum does not match");
  if (image.bytes().size() < 100) refuse_damaged(image.name(), "it is too short");
  try {
    const auto file = std::make_shared<netcdf::File>(image.bytes());
    check_version(file->root(), image.name());
    prediction::Model model = read_model(image, file);
    check_order(file->root().group("posterior"), model, image);
    const auto chains = static_cast<double>(model.draws.chains);
    support::require_memory(chains * (12 * static_cast<double>(model.draws.parameters) +
                                      40 * static_cast<double>(model.draws.per_chain)),
                            "'" + image.name() + "'", "Predict on a larger machine.");
    return model;
  } catch (const netcdf::Error& error) {
    refuse_damaged(image.name(), error.what());
  }
}

}  // namespace hfhr::store
