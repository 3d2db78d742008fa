#include "legacy/runs/config.hpp"

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

#include "support/files.hpp"

namespace hfhr::legacy {
namespace {

bool has_any(const toml::table& config, std::initializer_list<const char*> keys) {
  return std::ranges::any_of(keys, [&](const char* key) { return config.contains(key); });
}

// Empty unless the config still stands beside its run's summary.
std::string version_beside(const std::filesystem::path& path) {
  const std::filesystem::path summary = path.parent_path() / "summary.json";
  if (path.filename() != "config.toml" || !std::filesystem::exists(summary)) return "";
  const auto json = nlohmann::json::parse(support::read_file(summary), nullptr, false);
  if (!json.contains("version") || !json["version"].is_string()) return "";
  return json["version"].get<std::string>() < "1.2" ? "1.1" : "1.2";
}

// Only 1.1 gave the adaptive prior ReLU at a scale of 1 by itself.
std::string likely_version(const toml::table& config) {
  const bool is_plain = config["prior"] == "adaptive" && config["activation"] == "relu" &&
                        config["prior-scale"].value<double>() == 1 &&
                        config["hidden"][0].value<int>() != 0;
  return is_plain && !has_any(config, {"event", "exposure", "text", "time"}) ? "1.1" : "1.2";
}

// Whether γ and α are a pair that a run chose by itself.
bool has_tuned_dynamics(const toml::table& config) {
  constexpr std::array<std::pair<double, double>, 6> kPairs{
      {{0.05, 0}, {0.015, 0.5}, {0.015, 0.1}, {0.01, 1}, {0.01, 0.5}, {0.003, 0.1}}};
  return !config.contains("step-size") && std::ranges::any_of(kPairs, [&](const auto& pair) {
    return config["gamma"].value<double>() == pair.first &&
           config["alpha"].value_or(pair.second) == pair.second;
  });
}

}  // namespace

Notes upgrade_config(toml::table& config, const std::filesystem::path& path) {
  // A run writes every setting, and a person does not.
  constexpr std::array kAlwaysWritten{"trace-every", "precision", "device", "engine", "init"};
  if (!std::ranges::all_of(kAlwaysWritten, [&](const char* key) { return config.contains(key); }))
    return {};
  if (config["defaults"].value_or(std::string()) > "1.2") return {};
  if (has_tuned_dynamics(config)) {
    toml::table tuned{{"gamma", config["gamma"].value_or(0.0)}};
    if (config.contains("alpha")) tuned.insert("alpha", config["alpha"].value_or(0.0));
    config.insert("self-tuned", tuned);
  }
  if (config.contains("defaults")) return {};
  const std::string known = version_beside(path);
  const std::string version = known.empty() ? likely_version(config) : known;
  config.insert("defaults", version);
  Note note{"config-version", kInfo,
            say("'{}' was written by an earlier hfhr, so it is run with `--defaults {}`.",
                path.string(), version)};
  if (known.empty()) {
    note.severity = kWarning;
    note.remedy = say("That version is a guess. If it is wrong, give `--defaults {}`.",
                      version == "1.1" ? "1.2" : "1.1");
  }
  return {note};
}

}  // namespace hfhr::legacy
