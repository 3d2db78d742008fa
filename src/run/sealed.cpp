#include "run/sealed.hpp"

#include <sstream>

#include "support/bytes.hpp"
#include "support/files.hpp"
#include "support/wording.hpp"

namespace hfhr::run {
namespace {

namespace fs = std::filesystem;
using nlohmann::json;
using support::bytes_of;

constexpr std::string_view kMark = "hfhr checkpoint ";

std::string first_line(int version, std::string_view header, std::string_view payload) {
  return fmt::format("{}{} {:08x} {}\n", kMark, version,
                     support::checksum(payload, support::checksum(header)), header.size());
}

}  // namespace

void refuse_damaged(const fs::path& path) {
  throw input_error(
      "the checkpoint '{}' is damaged or was not written by hfhr. Train again with `--force`.",
      path.string());
}

void write_sealed(const fs::path& path, const json& fields, std::string_view payload) {
  const std::vector<std::uint8_t> header = json::to_cbor(fields);
  support::AtomicFile file(path);
  file.write(first_line(kCheckpointFormat, bytes_of(header), payload));
  file.write(bytes_of(header));
  file.write(payload);
  file.commit();
}

Sealed read_sealed(const fs::path& path) {
  const std::string bytes = support::read_file(path);
  int version = 0;
  std::size_t header_size = 0;
  if (!bytes.starts_with(kMark)) refuse_damaged(path);
  std::string checksum;
  std::istringstream(bytes.substr(kMark.size(), 60)) >> version >> checksum >> header_size;
  if (version > kCheckpointFormat) {
    throw input_error(
        "the checkpoint '{}' has format {}, and this hfhr reads up to format {}. It is "
        "from a newer hfhr; upgrade to resume it.",
        path.string(), version, kCheckpointFormat);
  }
  const std::string_view body = std::string_view(bytes).substr(bytes.find('\n') + 1);
  if (version < 1 || header_size > body.size() ||
      !bytes.starts_with(
          first_line(version, body.substr(0, header_size), body.substr(header_size))))
    refuse_damaged(path);
  return {version, json::from_cbor(body.substr(0, header_size)),
          std::string(body.substr(header_size))};
}

}  // namespace hfhr::run
