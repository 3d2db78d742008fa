#include "run/checkpoint.hpp"

#include <fmt/format.h>

#include <nlohmann/json.hpp>
#include <sstream>

#include "fitting/options.hpp"
#include "run/old_formats.hpp"
#include "support/bytes.hpp"
#include "support/wording.hpp"

namespace hfhr::diagnostics {
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(TracePoint, step, gradient_evaluations, seconds, train_nll,
                                   test_nll)
}  // namespace hfhr::diagnostics

namespace hfhr::fitting {
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Lengths, warmup, steps, thin, is_open)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Progress, tick, moving_seconds, seconds, trace, lengths, reviews)
}  // namespace hfhr::fitting

namespace hfhr::run {

namespace {

namespace fs = std::filesystem;
using nlohmann::json;
using support::bytes_of;

constexpr std::string_view kMark = "hfhr checkpoint ";

constexpr const char* kManifest = "run.bin";

[[noreturn]] void refuse_damaged(const fs::path& path) {
  throw input_error(
      "the checkpoint '{}' is damaged or was not written by hfhr. Train again with `--force`.",
      path.string());
}

// A line with the mark, version, checksum and the length of the header; a CBOR header; a payload.
std::string first_line(int version, std::string_view header, std::string_view payload) {
  return fmt::format("{}{} {:08x} {}\n", kMark, version,
                     support::checksum(payload, support::checksum(header)), header.size());
}

void write_sealed(const fs::path& path, const json& fields, std::string_view payload = {}) {
  const std::vector<std::uint8_t> header = json::to_cbor(fields);
  support::AtomicFile file(path);
  file.write(first_line(kCheckpointFormat, bytes_of(header), payload));
  file.write(bytes_of(header));
  file.write(payload);
  file.commit();
}

std::pair<json, std::string> read_sealed(const fs::path& path) {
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
  return {json::from_cbor(body.substr(0, header_size)), std::string(body.substr(header_size))};
}

void write_manifest(const fs::path& folder, const Checkpoint::Manifest& manifest) {
  write_sealed(folder / kManifest, {{"settings", fitting::to_toml(manifest.settings)},
                                    {"fingerprint", manifest.fingerprint},
                                    {"first_format", manifest.first_format}});
}

// Format 1 has no lengths of its own, since its settings fix them.
fitting::Progress to_progress(json fields, const fitting::Plan& plan) {
  fields.emplace("lengths", plan.lengths);
  fields.emplace("reviews", json::array());
  return fields;
}

std::string state_name(std::size_t index) { return fmt::format("state-{}.bin", index + 1); }

}  // namespace

// Each draw of all chains is followed by its checksum.
Journal::Journal(const fs::path& path, const fitting::Plan& plan, std::size_t draws)
    : file_(std::make_shared<support::File>(path, support::File::Mode::kUpdate)),
      draws_{plan.chains, draws, plan.architecture.parameters()} {
  const std::size_t floats = draws_.chains * draws_.record_size();
  const std::size_t bytes = floats * sizeof(float);
  const std::size_t stride = bytes + sizeof(std::uint32_t);
  if (file_->size() < draws * stride) refuse_damaged(path);
  file_->truncate(draws * stride);
  std::string entry(stride, '\0');
  for (std::size_t draw = 0; draw < draws; ++draw) {
    file_->read_at(draw * stride, entry.data(), stride);
    const std::string_view view = entry;
    if (support::checksum(view.substr(0, bytes)) !=
        support::values_of<std::uint32_t>(view.substr(bytes)).at(0))
      refuse_damaged(path);
  }
  draws_.read = [file = file_, floats, bytes, stride](std::size_t first, std::size_t count) {
    std::vector<float> records(count * floats);
    for (std::size_t i = 0; i < count; ++i)
      file->read_at((first + i) * stride, &records[i * floats], bytes);
    return records;
  };
}

void Journal::append(const std::vector<float>& records) {
  file_->write(bytes_of(records));
  file_->write(bytes_of(std::vector{support::checksum(bytes_of(records))}));
  ++draws_.per_chain;
}

Checkpoint::Checkpoint(const fs::path& run)
    : pending_(run / "pending.hfhr"), finished_(run / "checkpoint.hfhr") {}

bool Checkpoint::is_pending() const { return fs::exists(pending_ / kManifest); }

void Checkpoint::begin(const Manifest& manifest, const Streams& streams) const {
  discard();
  support::make_folder(pending_);
  for (const auto& [option, bytes] : streams)
    support::write_file(pending_ / (option + ".copy"), bytes);
  write_manifest(pending_, manifest);
}

Checkpoint::Manifest Checkpoint::read_manifest() const {
  if (!fs::exists(current() / kManifest)) {
    throw input_error(
        "'{}' holds no checkpoint to resume. Check the path, or start the run with hfhr train.",
        pending_.parent_path().string());
  }
  const json fields = read_sealed(current() / kManifest).first;
  return {fitting::from_toml(fields.at("settings")), fields.at("fingerprint"),
          first_format_of(fields)};
}

Streams Checkpoint::read_streams() const {
  Streams streams;
  for (const fs::directory_entry& entry : fs::directory_iterator(current())) {
    if (entry.path().extension() == ".copy")
      streams[entry.path().stem()] = support::read_file(entry);
  }
  return streams;
}

std::size_t Checkpoint::steps_taken(const fitting::Plan& plan) const {
  std::size_t most = 0;
  for (std::size_t index = 0; fs::exists(current() / state_name(index)); ++index) {
    const fitting::Progress saved =
        to_progress(read_sealed(current() / state_name(index)).first, plan);
    most =
        std::max(most, saved.tick - std::min(saved.tick, plan.warm_start + saved.lengths.warmup));
  }
  return most;
}

double Checkpoint::bytes() const {
  std::error_code none;
  double total = 0;
  for (const fs::directory_entry& entry : fs::directory_iterator(current(), none))
    total += static_cast<double>(entry.file_size());
  return total;
}

void Checkpoint::reopen(const Manifest& manifest) const {
  if (!is_pending()) {
    discard();
    support::make_folder(pending_);
    for (const fs::directory_entry& entry : fs::directory_iterator(finished_)) {
      if (entry.path().filename() != kManifest)
        fs::copy_file(entry, pending_ / entry.path().filename());
    }
  }
  for (const fs::directory_entry& entry : fs::directory_iterator(pending_)) {
    if (entry.path().extension() == support::AtomicFile::kSuffix) fs::remove(entry);
  }
  write_manifest(pending_, manifest);
}

void Checkpoint::finish() const {
  fs::remove_all(finished_);
  fs::rename(pending_, finished_);
}

// The manifest goes first, so that a kill half-way leaves nothing that looks resumable.
void Checkpoint::discard() const {
  fs::remove(pending_ / kManifest);
  fs::remove_all(pending_);
}

void Checkpoint::save(std::size_t index, fitting::Driver& fit) const {
  write_sealed(pending_ / state_name(index), fit.progress, fit.ensemble().save());
}

void Checkpoint::restore(std::size_t index, fitting::Driver& fit) const {
  if (!fs::exists(current() / state_name(index))) return;
  const auto [fields, state] = read_sealed(current() / state_name(index));
  fit.restore(to_progress(fields, fit.plan()), state);
}

fs::path Checkpoint::journal_path(std::size_t index) const {
  return pending_ / fmt::format("draws-{}.bin", index + 1);
}

}  // namespace hfhr::run
