#include "run/checkpoint.hpp"

#include <fmt/format.h>

#include "fitting/options.hpp"
#include "run/sealed.hpp"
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
using support::bytes_of;

constexpr const char* kManifest = "run.bin";
constexpr const char* kDecisions = "decisions.bin";

void write_manifest(const fs::path& folder, const Checkpoint::Manifest& manifest) {
  write_sealed(folder / kManifest, {{"settings", fitting::to_toml(manifest.settings)},
                                    {"fingerprint", manifest.fingerprint},
                                    {"sheet_cells", manifest.sheet_cells}});
}

// The manifest comes last, since it makes the folder a checkpoint.
void write_run(const fs::path& folder, const Checkpoint::Manifest& manifest,
               const fitting::Decisions& decisions) {
  write_sealed(folder / kDecisions, {}, serialise(decisions));
  write_manifest(folder, manifest);
}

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

void Checkpoint::begin(const Manifest& manifest, const fitting::Decisions& decisions,
                       const Streams& streams) const {
  discard();
  support::make_folder(pending_);
  for (const auto& [option, bytes] : streams)
    support::write_file(pending_ / (option + ".copy"), bytes);
  write_run(pending_, manifest, decisions);
}

void Checkpoint::replace(const Manifest& manifest, const fitting::Decisions& decisions) const {
  write_run(current(), manifest, decisions);
}

Checkpoint::Manifest Checkpoint::read_manifest() const {
  if (!fs::exists(manifest_path())) {
    throw input_error(
        "'{}' holds no checkpoint to resume. Check the path, or start the run with hfhr train.",
        pending_.parent_path().string());
  }
  const nlohmann::json fields = read_sealed(manifest_path()).fields;
  return {fitting::from_toml(fields.at("settings")), fields.at("fingerprint"),
          fields.at("sheet_cells")};
}

fitting::Decisions Checkpoint::read_decisions() const {
  return fitting::parse_decisions(read_sealed(current() / kDecisions).payload);
}

fitting::Tables Checkpoint::read_tables(const Manifest& manifest) const {
  Streams streams;
  for (const fs::directory_entry& entry : fs::directory_iterator(current())) {
    if (entry.path().extension() == ".copy")
      streams[entry.path().stem()] = support::read_file(entry);
  }
  const Settings& settings = manifest.settings;
  fitting::Tables tables = run::read_tables(settings, streams, manifest.sheet_cells);
  if (tables.fingerprint() == manifest.fingerprint) return tables;
  throw input_error(
      "'{}'{} has changed since the run began. Restore it, or train again with `--force`.",
      settings.data, settings.test_data.empty() ? "" : " or '" + settings.test_data + "'");
}

std::size_t Checkpoint::steps_taken(std::size_t warm_start) const {
  std::size_t most = 0;
  for (std::size_t index = 0; fs::exists(state_path(index)); ++index) {
    const fitting::Progress saved = read_sealed(state_path(index)).fields;
    most = std::max(most, saved.tick - std::min(saved.tick, warm_start + saved.lengths.warmup));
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
  write_sealed(state_path(index), fit.progress, fit.ensemble().save());
}

void Checkpoint::restore(std::size_t index, fitting::Driver& fit) const {
  if (!fs::exists(state_path(index))) return;
  const Sealed state = read_sealed(state_path(index));
  fit.restore(state.fields, state.payload);
}

fs::path Checkpoint::manifest_path() const { return current() / kManifest; }

fs::path Checkpoint::state_path(std::size_t index) const {
  return current() / fmt::format("state-{}.bin", index + 1);
}

fs::path Checkpoint::journal_path(std::size_t index) const {
  return current() / fmt::format("draws-{}.bin", index + 1);
}

}  // namespace hfhr::run
