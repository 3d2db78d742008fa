#include "store/store.hpp"

#include <fmt/format.h>

#include <numeric>

#include "support/bytes.hpp"
#include "support/files.hpp"

namespace hfhr::store {
namespace {

constexpr std::string_view kSealMark = "hfhr-crc32:";
constexpr std::size_t kSealSize = kSealMark.size() + 8;

std::string seal_of(const support::File& file, std::uint64_t length) {
  constexpr std::uint64_t kPiece = 1 << 20;
  std::uint32_t sum = 0;
  std::string piece;
  for (std::uint64_t offset = 0; offset < length; offset += kPiece) {
    piece.resize(std::min(kPiece, length - offset));
    file.read_at(offset, piece.data(), piece.size());
    sum = support::checksum(piece, sum);
  }
  return fmt::format("{}{:08x}", kSealMark, sum);
}

}  // namespace

std::size_t StoredVariable::size() const {
  return std::accumulate(shape.begin(), shape.end(), std::size_t{1}, std::multiplies());
}

std::vector<StoredVariable> stored_variables(const models::Architecture& architecture) {
  std::vector<StoredVariable> variables;
  std::string inputs = "feature";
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
  return variables;
}

std::vector<std::string> output_names(const prediction::Model& model) {
  if (model.architecture.classifies()) return model.encoding.classes;
  std::vector<std::string> names;
  for (const models::Output& output : model.architecture.outputs()) names.push_back(output.name);
  return names;
}

void append_seal(const std::filesystem::path& path) {
  support::File file(path, support::File::Mode::kUpdate);
  const std::string seal = seal_of(file, file.size());
  file.truncate(file.size());
  file.write(seal);
  file.sync();
}

bool seal_is_intact(const std::filesystem::path& path) {
  const support::File file(path, support::File::Mode::kRead);
  if (file.size() < kSealSize) return true;
  std::string seal(kSealSize, '\0');
  file.read_at(file.size() - kSealSize, seal.data(), kSealSize);
  return !seal.starts_with(kSealMark) || seal == seal_of(file, file.size() - kSealSize);
}

}  // namespace hfhr::store
