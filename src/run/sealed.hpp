#pragma once

// The files of a checkpoint: a line with a mark, the format, a checksum and the length of the
// header; a CBOR header; a payload.

#include <filesystem>
#include <nlohmann/json.hpp>
#include <string>
#include <string_view>

namespace hfhr::run {

inline constexpr int kCheckpointFormat = 4;

struct Sealed {
  int format;
  nlohmann::json fields;
  std::string payload;
};

/// Replaces the file in one step.
void write_sealed(const std::filesystem::path& path, const nlohmann::json& fields,
                  std::string_view payload = {});
/// Throws InputError if it is damaged, foreign or newer.
Sealed read_sealed(const std::filesystem::path& path);
[[noreturn]] void refuse_damaged(const std::filesystem::path& path);

}  // namespace hfhr::run
