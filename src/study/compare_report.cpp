#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>

#include "fitting/options.hpp"
#include "report/json.hpp"
#include "report/page.hpp"
#include "run/table_files.hpp"
#include "study/compare.hpp"
#include "support/files.hpp"

namespace hfhr::study {
namespace {

using report::brief;
using report::Json;

diagnostics::TracePoint last_point(const Curve& curve) {
  return curve.diverged || curve.trace.empty() ? diagnostics::TracePoint{} : curve.trace.back();
}

bool runs_hot(const Curve& curve) { return curve.temperature > 1.5; }

report::TextTable curve_table(const std::vector<Curve>& curves) {
  report::TextTable table{{"sampler", "gamma", "alpha", "step size", "gradients", "seconds",
                           "train NLL", "test NLL", "temperature", ""}};
  for (const Curve& curve : curves) {
    const Settings& settings = curve.settings;
    const diagnostics::TracePoint last = last_point(curve);
    table.push_back({settings.sampler, brief(settings.gamma.value_or(NAN)),
                     brief(settings.alpha.value_or(NAN)),
                     settings.step_size ? brief(*settings.step_size) : "self-tuned",
                     curve.diverged ? "-" : std::to_string(last.gradient_evaluations),
                     curve.diverged ? "-" : fmt::format("{:.2f}", last.seconds),
                     brief(last.train_nll), brief(last.test_nll),
                     curve.temperature > 0 ? fmt::format("{:.2f}", curve.temperature) : "-",
                     curve.diverged    ? "diverged"
                     : runs_hot(curve) ? "hot"
                                       : ""});
  }
  return table;
}

std::string with_error(Estimate estimate) {
  if (std::isnan(estimate.mean)) return "-";
  return std::isnan(estimate.error)
             ? brief(estimate.mean)
             : fmt::format("{} ± {:.2g}", brief(estimate.mean), estimate.error);
}

report::TextTable search_table(const Search& search, const std::vector<std::string>& labels) {
  report::TextTable table{{"best setting", "stability limit", "trials", "seeds at the goal",
                           "gradients to it", "seconds to it"}};
  for (std::size_t i = 0; i < labels.size(); ++i) {
    const Tuned& tuned = search.samplers[i];
    table.push_back({labels[i], fmt::format("{:.2g}", tuned.stability_limit),
                     std::to_string(tuned.trials),
                     fmt::format("{} of {}", tuned.seeds_that_reached, tuned.seeds),
                     with_error(tuned.gradients), with_error(tuned.seconds)});
  }
  return table;
}

std::string goal_sentence(const Search& search) {
  const bool missed = std::ranges::any_of(
      search.samplers, [](const Tuned& tuned) { return tuned.seeds_that_reached == 0; });
  return fmt::format(
      "The goal is to reach and keep a train NLL of {} ± {:.2g}, where a self-tuned run settles.{}",
      brief(search.goal.settled), search.goal.tolerance,
      missed ? " Not every sampler got there; raise --steps." : "");
}

// A level just above where the worst curve ends. The lowest end is no measure: hot chains end
// lower.
double common_level(const std::vector<Curve>& curves) {
  double worst_end = -HUGE_VAL;
  double highest = -HUGE_VAL;
  for (const Curve& curve : curves) {
    if (curve.diverged) continue;
    worst_end = std::max(worst_end, curve.trace.back().train_nll);
    highest = std::max(
        highest, std::ranges::max(curve.trace, {}, &diagnostics::TracePoint::train_nll).train_nll);
  }
  return worst_end + 0.05 * (highest - worst_end);
}

std::string headline(const Comparison& comparison, const std::vector<std::string>& labels) {
  const double level = common_level(comparison.curves);
  std::vector<std::pair<double, std::string>> finishers;
  for (std::size_t i = 0; i < labels.size(); ++i) {
    const auto point = comparison.curves[i].settles_within(-HUGE_VAL, level);
    const double own = point ? static_cast<double>(point->gradient_evaluations) : NAN;
    const double gradients =
        comparison.search ? comparison.search->samplers[i].gradients.mean : own;
    if (!std::isnan(gradients))
      finishers.emplace_back(gradients, fmt::format("{:.0f} for {}", gradients, labels[i]));
  }
  if (finishers.empty())
    return comparison.search ? "No sampler reached the goal." : "Every curve diverged.";
  std::ranges::sort(finishers);
  std::string text = comparison.search
                         ? "Gradients to the goal"
                         : fmt::format("Gradients to stay below a train NLL of {:.3g}", level);
  for (const auto& finisher : finishers)
    text += (&finisher == finishers.data() ? ": " : ", ") + finisher.second;
  return text + '.';
}

report::Chart stability_chart(const Search& search) {
  report::Chart chart{"Largest stable step size, at α = 0", "Friction γ", "Step size h", true,
                      true};
  for (const Tuned& tuned : search.samplers) {
    if (tuned.curve.settings.alpha.value_or(0) > 0) continue;
    chart.series.push_back({tuned.curve.settings.sampler, report::Mark::kLineAndPoints});
    for (const auto& [gamma, limit] : tuned.stability_limits) chart.series.back().add(gamma, limit);
  }
  return chart;
}

std::string summary_json(const Comparison& comparison) {
  Json json{{"format", 1},
            {"version", HFHR_VERSION},
            {"engine", comparison.settings.common.engine},
            {"chains", *comparison.settings.common.chains}};
  if (comparison.search)
    json["goal"] = {{"train_nll", comparison.search->goal.settled},
                    {"tolerance", comparison.search->goal.tolerance}};
  for (std::size_t i = 0; i < comparison.curves.size(); ++i) {
    const Curve& curve = comparison.curves[i];
    Json entry{{"sampler", curve.settings.sampler},
               {"gamma", curve.settings.gamma.value_or(NAN)},
               {"alpha", curve.settings.alpha.value_or(0)},
               {"step_size", curve.settings.step_size.value_or(NAN)},
               {"diverged", curve.diverged},
               {"kinetic_temperature", curve.temperature},
               {"train_nll", last_point(curve).train_nll},
               {"test_nll", last_point(curve).test_nll}};
    if (comparison.search) {
      const Tuned& tuned = comparison.search->samplers[i];
      entry.update({{"stability_limit", tuned.stability_limit},
                    {"trials", tuned.trials},
                    {"seeds", tuned.seeds},
                    {"seeds_at_goal", tuned.seeds_that_reached},
                    {"gradients_to_goal",
                     {{"mean", tuned.gradients.mean}, {"standard_error", tuned.gradients.error}}},
                    {"seconds_to_goal",
                     {{"mean", tuned.seconds.mean}, {"standard_error", tuned.seconds.error}}}});
    }
    json["curves"].push_back(entry);
  }
  return report::to_file_text(json);
}

// The options of this comparison, as a TOML file and as a command.
std::pair<std::string, std::string> describe(const CompareSettings& settings) {
  Settings common = settings.common;
  common.sampler.clear();
  common.step_size = common.gamma = common.alpha = std::nullopt;
  common.thin = std::nullopt;
  common.force.reset();
  std::string toml = fmt::format("\n# Comparison\nsamplers = [\"{}\"]\ntune = {}\n",
                                 fmt::join(settings.samplers, "\", \""), settings.tune);
  std::string command = fmt::format(" --samplers {}{}", fmt::join(settings.samplers, ","),
                                    settings.tune ? " --tune" : "");
  for (const auto& [name, values] :
       {std::pair{"step-size", settings.step_sizes}, std::pair{"gamma", settings.gammas},
        std::pair{"alpha", settings.alphas}}) {
    if (values.empty()) continue;
    toml += fmt::format("{} = [{}]\n", name, fmt::join(values, ", "));
    command += fmt::format(" --{} {}", name, fmt::join(values, ","));
  }
  return {fitting::to_toml(run::with_absolute_paths(common)) + toml,
          "hfhr compare" + fitting::to_arguments(common) + command};
}

}  // namespace

std::string write_comparison(const Comparison& comparison, const std::string& folder) {
  const std::vector<Curve>& curves = comparison.curves;
  const std::vector<std::string> labels = labels_of(curves);
  const auto [toml, command] = describe(comparison.settings);
  std::vector<std::string> remarks;
  if (comparison.search) remarks.push_back(goal_sentence(*comparison.search));
  const bool diverged = std::ranges::any_of(curves, &Curve::diverged);
  const bool hot = std::ranges::any_of(curves, runs_hot);
  if (diverged) remarks.emplace_back("A curve that diverged needs a lower --step-size or --alpha.");
  if (hot)
    remarks.emplace_back(
        "A hot curve has not settled or has too long a step, so its NLL may be too low.");

  report::Page page("Samplers compared on " +
                    report::shorten(comparison.settings.common.target, 80));
  page.verdict(diverged || hot ? "caution" : "good", headline(comparison, labels), remarks);
  std::string text = report::to_text(curve_table(curves));
  page.table(curve_table(curves));
  page.heading("NLL, step by step");
  page.paragraph(
      "The NLL of the predictive that the chains' current networks give together, in nats a row. "
      "Lower is better. Samplers that have settled differ only by noise.");
  const std::vector<report::Chart> charts = charts_of(curves);
  for (std::size_t i = 0; i < charts.size(); ++i)
    page.figure(i == 0 ? "train_nll" : "test_nll", charts[i]);
  if (comparison.search) {
    page.heading("Each sampler at its best");
    page.table(search_table(*comparison.search, labels));
    page.figure("stability", stability_chart(*comparison.search));
    text += '\n' + report::to_text(search_table(*comparison.search, labels));
  }
  page.heading("How the file was read");
  page.list(comparison.reading);
  page.heading("To repeat this comparison");
  page.code(command);
  page.write(folder);
  support::write_file(folder + "/trace.csv", trace_csv(curves));
  support::write_file(folder + "/config.toml", toml);
  support::write_file(folder + "/summary.json", summary_json(comparison));
  if (!comparison.search) text += '\n' + headline(comparison, labels) + '\n';
  for (const std::string& remark : remarks) text += remark + '\n';
  return text;
}

}  // namespace hfhr::study
