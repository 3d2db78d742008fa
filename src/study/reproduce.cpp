#include "study/reproduce.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <filesystem>

#include "fitting/options.hpp"
#include "fitting/ranks.hpp"
#include "fitting/recipe.hpp"
#include "report/page.hpp"
#include "run/output_folder.hpp"
#include "study/paper/experiment.hpp"
#include "support/text.hpp"
#include "support/wording.hpp"

namespace hfhr::study {
namespace {

struct Experiment {
  std::string name;
  paper::Outcome (*run)(const paper::Lab&);
};

std::vector<Experiment> choose(const std::string& name) {
  std::vector<Experiment> all{{"bnn", paper::bnn},
                              {"potentials", paper::potentials},
                              {"complexity", paper::complexity},
                              {"dimension", paper::dimension},
                              {"midpoint", paper::midpoint},
                              {"friction", paper::friction},
                              {"conditioning", paper::conditioning}};
  if (name == "all") return all;
  std::vector<std::string> names{"all"};
  for (const Experiment& experiment : all) {
    if (experiment.name == name) return {experiment};
    names.push_back(experiment.name);
  }
  throw input_error("there is no experiment '{}'. Choose one of {}.{}", name,
                    fmt::join(names, ", "), support::did_you_mean(name, names));
}

using Outcomes = std::vector<std::pair<std::string, paper::Outcome>>;

void write_outcomes(const Outcomes& outcomes, const std::vector<std::string>& remarks,
                    const std::string& command, const std::filesystem::path& folder) {
  std::string csv = "experiment,claim,measured,verdict\n";
  std::size_t claims = 0;
  std::size_t reproduced = 0;
  for (const auto& [name, outcome] : outcomes) {
    support::write_file(folder / (name + ".csv"), outcome.csv);
    for (const paper::Claim& claim : outcome.claims) {
      csv += fmt::format("{},{},{},{}\n", name, support::csv_cell(claim.claim),
                         support::csv_cell(claim.measured), support::csv_cell(claim.verdict));
      ++claims;
      reproduced += claim.verdict == paper::verdict_of(true) ? 1 : 0;
    }
  }
  support::write_file(folder / "claims.csv", csv);
  report::Page page("The experiments of Li, Zha and Tao (2022)");
  page.verdict(reproduced == claims && remarks.empty() ? "good" : "caution",
               fmt::format("{} of {} claims reproduce without reservation.", reproduced, claims),
               remarks);
  for (const auto& [name, outcome] : outcomes) {
    page.heading(name);
    report::TextTable table{{"claim", "measured", "verdict"}};
    for (const paper::Claim& claim : outcome.claims)
      table.push_back({claim.claim, claim.measured, claim.verdict});
    page.table(table);
    page.figure(name, outcome.charts);
  }
  page.heading("To repeat this run");
  page.code(command);
  page.write(folder);
}

}  // namespace

std::string reproduce(const ReproduceSettings& settings, fitting::Context& context) {
  std::vector<Experiment> experiments = choose(settings.experiment);
  fitting::validate_values(settings.common);
  fitting::require_out_folder(settings.common);
  std::vector<std::string> remarks;
  if (settings.quick)
    remarks.emplace_back("This was a quick run, too small to judge the claims by.");
  if (experiments[0].name == "bnn" && !std::filesystem::exists(settings.parkinsons)) {
    const std::string missing = fmt::format(
        "bnn needs the UCI Parkinsons file, and '{}' does not exist. Get it with data/download.py "
        "parkinsons, or name a copy with --data.",
        settings.parkinsons);
    if (experiments.size() == 1) throw InputError(missing);
    remarks.push_back("Left out: " + missing);
    experiments.erase(experiments.begin());
  }
  std::vector<std::string> files{"claims.csv", "report.html"};
  for (const Experiment& experiment : experiments)
    files.insert(files.end(), {experiment.name + ".csv", experiment.name + ".svg"});
  run::refuse_trained_model(settings.common.out);
  const run::OutputFolder folder(settings.common.out, files, settings.common.force.value_or(false));
  support::ThreadPool pool(fitting::thread_count(settings.common, nullptr));

  Outcomes outcomes;
  std::string text;
  for (const Experiment& experiment : experiments) {
    const paper::Lab lab{
        settings.quick,
        static_cast<std::uint64_t>(settings.common.seed.value_or(fitting::kDefaultSeed)),
        settings.parkinsons, pool, [&](double done) {
          context.progress(experiment.name, (static_cast<double>(outcomes.size()) + done) /
                                                static_cast<double>(experiments.size()));
        }};
    text += experiment.name + '\n';
    for (const paper::Claim& claim :
         outcomes.emplace_back(experiment.name, experiment.run(lab)).second.claims) {
      text += fmt::format("  Claim:    {}\n  Measured: {}\n  Verdict:  {}\n\n", claim.claim,
                          claim.measured, claim.verdict);
    }
  }
  write_outcomes(
      outcomes, remarks,
      fmt::format("hfhr reproduce {}{} --data {}{}", settings.experiment,
                  fitting::to_arguments(settings.common), support::shell_word(settings.parkinsons),
                  settings.quick ? " --quick" : ""),
      folder.staging());
  folder.publish();
  for (const std::string& remark : remarks) text += remark + '\n';
  return text;
}

}  // namespace hfhr::study
