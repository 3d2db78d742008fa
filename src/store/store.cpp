#include "store/store.hpp"

#include <fmt/format.h>

#include <numeric>

#include "support/bytes.hpp"
#include "support/files.hpp"

namespace hfhr::store {
namespace {

constexpr std::string_view kSealMark = "hfhr-crc32:";
constexpr std::size_t kSealSize = kSealMark.size() + 8;

}  // namespace

std::size_t StoredVariable::size() const {
  return std::accumulate(shape.begin(), shape.end(), std::size_t{1}, std::multiplies());
}

std::vector<StoredVariable> stored_variables(const models::Architecture& architecture) {
  std::vector<StoredVariable> variables;
  const bool reads_all = architecture.layers()[0].inputs == architecture.inputs();
  std::string inputs = reads_all ? "feature" : "layer_feature";
  for (std::size_t i = 0; i < architecture.layers().size(); ++i) {
    const models::Layer& layer = architecture.layers()[i];
    const std::string outputs =
        i + 1 == architecture.layers().size() ? "output" : fmt::format("hidden_{}", i + 1);
    variables.push_back({fmt::format("weight_{}", i + 1),
                         layer.weights,
                         {outputs, inputs},
                         {layer.outputs, layer.inputs}});
    variables.push_back({fmt::format("bias_{}", i + 1), layer.biases, {outputs}, {layer.outputs}});
    inputs = outputs;
  }
  std::size_t place = architecture.first_own_parameter();
  for (const models::OwnParameter& own : architecture.own_parameters())
    variables.push_back({own.name, place++});
  if (const auto& path = architecture.linear_path()) {
    variables.push_back({"weight_linear",
                         path->weights,
                         {"linear_output", "feature"},
                         {path->outputs, path->inputs}});
    variables.push_back({"bias_linear", path->biases, {"linear_output"}, {path->outputs}});
  }
  if (const auto& waves = architecture.waves()) {
    const auto& [read, first, last] = *waves;
    variables.insert(
        variables.end(),
        {{"weight_wave_1", first.weights, {"wave", "wave_feature"}, {first.outputs, first.inputs}},
         {"bias_wave_1", first.biases, {"wave"}, {first.outputs}},
         {"weight_wave_2", last.weights, {"wave_output", "wave"}, {last.outputs, last.inputs}},
         {"bias_wave_2", last.biases, {"wave_output"}, {last.outputs}}});
  }
  if (const std::size_t count = architecture.monotone_weights(); count > 0)
    variables.push_back(
        {"weight_monotone", architecture.first_monotone_weight(), {"monotone_weight"}, {count}});
  return variables;
}

std::map<std::string, std::vector<std::string>> labels_of(const prediction::Model& model) {
  std::map<std::string, std::vector<std::string>> labels;
  for (const features::Feature& feature : model.encoding.features())
    labels["feature"].push_back(feature.name);
  const models::Layer& first = model.architecture.layers().front();
  if (first.inputs < model.architecture.inputs()) {
    for (const std::size_t i : model.architecture.inputs_of(first))
      labels["layer_feature"].push_back(labels["feature"][i]);
  }
  std::vector<std::string>& outputs = labels["output"] = model.encoding.response.classes;
  for (std::size_t i = outputs.size(); i < model.architecture.outputs().size(); ++i)
    outputs.push_back(model.architecture.outputs()[i].name);
  for (const models::MonotoneTerm& term : model.architecture.monotone()) {
    const auto number = 1 + (&term - model.architecture.monotone().data());
    outputs.push_back(fmt::format("(gate {})", number));
    if (term.is_bent) outputs.push_back(fmt::format("(shift {})", number));
  }
  if (const auto& path = model.architecture.linear_path())
    (labels["linear_output"] = outputs).resize(path->outputs);
  if (const auto& waves = model.architecture.waves()) {
    (labels["wave_output"] = outputs).resize(waves->last.outputs);
    for (const std::size_t i : waves->inputs)
      labels["wave_feature"].push_back(labels["feature"][i]);
  }
  return labels;
}

std::string seal_of(std::string_view bytes) {
  return fmt::format("{}{:08x}", kSealMark, support::checksum(bytes));
}

bool seal_is_intact(std::string_view bytes) {
  if (bytes.size() < kSealSize) return true;
  // HDF5 sets this byte while a program has the file open for writing, and checks it itself.
  const bool is_being_written =
      bytes.starts_with("\x89HDF") && (bytes[8] == 2 || bytes[8] == 3) && bytes[11] != 0;
  if (is_being_written) return true;
  const std::string_view seal = bytes.substr(bytes.size() - kSealSize);
  return !seal.starts_with(kSealMark) || seal == seal_of(bytes.substr(0, bytes.size() - kSealSize));
}

}  // namespace hfhr::store
