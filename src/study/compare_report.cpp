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

using diagnostics::TracePoint;

constexpr support::Names<Standing, 4> kStandings{{"", "hot", "no gain", "diverged"}};

std::string with_error(Estimate estimate) {
  if (std::isnan(estimate.mean)) return "-";
  return std::isnan(estimate.error)
             ? brief(estimate.mean)
             : fmt::format("{} ± {:.2g}", brief(estimate.mean), estimate.error);
}

std::string with_interval(Estimate log_ratio) {
  if (std::isnan(log_ratio.mean)) return "-";
  const double middle = std::exp(log_ratio.mean);
  const double factor = std::exp(log_ratio.reach());
  return std::isnan(log_ratio.error)
             ? fmt::format("{:.2f}×", middle)
             : fmt::format("{:.2f}× ({:.2f} to {:.2f})", middle, middle / factor, middle * factor);
}

Json to_json(Estimate estimate) {
  return {{"mean", estimate.mean}, {"standard_error", estimate.error}};
}

report::TextTable curve_table(const Race& race) {
  report::TextTable table{{"sampler", "gamma", "alpha", "step size", "gradients", "seconds",
                           "train NLL", "test NLL", "temperature", ""}};
  for (std::size_t i = 0; i < race.runs.size(); ++i) {
    const Settings& settings = race.runs[i][0].settings;
    const double seconds = estimate(race.ends(i, &TracePoint::seconds)).mean;
    const double temperature = race.temperature(i);
    table.push_back(
        {settings.sampler, brief(settings.gamma.value_or(NAN)), brief(settings.alpha.value_or(NAN)),
         settings.step_size ? brief(*settings.step_size) : "self-tuned",
         std::isnan(seconds) ? "-"
                             : std::to_string(race.runs[i][0].trace.back().gradient_evaluations),
         std::isnan(seconds) ? "-" : fmt::format("{:.2f}", seconds),
         with_error(estimate(race.ends(i, &TracePoint::train_nll))),
         with_error(estimate(race.ends(i, &TracePoint::test_nll))),
         temperature > 0 ? fmt::format("{:.2f}", temperature) : "-",
         kStandings(race.standings[i])});
  }
  table.push_back({"no features", "", "", "", "", "", brief(race.no_features.train_nll),
                   brief(race.no_features.test_nll), "", ""});
  return table;
}

report::TextTable race_table(const Race& race, const std::vector<std::string>& labels) {
  report::TextTable table{{"", "runs at the goal", "gradients to it", "seconds to it",
                           "speed-up (95% interval)", "train NLL difference",
                           "test NLL difference"}};
  for (std::size_t i = 0; i < labels.size(); ++i) {
    const Estimate gradients = estimate(race.gradients_to_goal(i));
    const auto difference = [&](auto column) {
      return i == race.reference ? "" : with_error(race.difference(i, column));
    };
    table.push_back(
        {labels[i], fmt::format("{} of {}", gradients.count, race.runs[i].size()),
         with_error(gradients), with_error(estimate(race.seconds_to_goal(i))),
         i == race.reference ? "reference" : with_interval(race.log_speedup(i, race.reference)),
         difference(&TracePoint::train_nll), difference(&TracePoint::test_nll)});
  }
  return table;
}

// A win needs the same result in paired repeats, beyond chance.
std::string headline(const Race& race, const std::vector<std::string>& labels) {
  const std::vector<std::size_t> order = race.finishers();
  if (std::isnan(race.goal.nll)) return "Every curve failed, so there is nothing to compare.";
  if (order.empty()) return "No sampler reached the goal in every run.";
  std::string text = order.size() > 4 ? "Fewest gradients to the goal" : "Gradients to the goal";
  for (const std::size_t i : std::span(order).first(std::min<std::size_t>(4, order.size()))) {
    text += fmt::format("{} {:.0f} for {}{}", i == order[0] ? ':' : ',',
                        estimate(race.gradients_to_goal(i)).mean, labels[i],
                        race.standings[i] == Standing::kHot ? " (hot)" : "");
  }
  if (order.size() == 1 || race.runs[0].size() == 1) return text + '.';
  const Estimate lead = race.log_speedup(order[0], order[1]);
  return text + (lead.mean > lead.reach() ? ". The first is ahead beyond chance."
                                          : ". The first two cannot be told apart.");
}

std::vector<std::string> remarks_on(const Race& race) {
  std::vector<std::string> remarks;
  if (!std::isnan(race.goal.nll)) {
    remarks.push_back(
        std::isnan(race.goal.tolerance)
            ? fmt::format("The goal is to stay below a train NLL of {}.", brief(race.goal.nll))
            : fmt::format("The goal is to reach and keep a train NLL of {} ± {:.2g}, where a "
                          "self-tuned run settles.",
                          brief(race.goal.nll), race.goal.tolerance));
  }
  const auto count = [&](Standing which) { return std::ranges::count(race.standings, which); };
  if (std::ssize(race.finishers()) < count(Standing::kSound) + count(Standing::kHot))
    remarks.emplace_back("Not every sampler got there; raise --steps or --goal.");
  if (!race.finishers().empty()) {
    const std::size_t i = race.finishers().front();
    const diagnostics::Trace& trace = race.runs[i][0].trace;
    const auto coarse =
        static_cast<double>(trace[std::min<std::size_t>(5, trace.size() - 1)].gradient_evaluations);
    if (estimate(race.gradients_to_goal(i)).mean < coarse)
      remarks.emplace_back(
          "The goal is met within the first few points of the trace, so the counts are too coarse "
          "to compare. Lower --trace-every or --goal.");
  }
  if (count(Standing::kDiverged) > 0)
    remarks.emplace_back("A curve that diverged needs a lower --step-size or --alpha.");
  if (count(Standing::kNoGain) > 0)
    remarks.emplace_back(
        "A curve with no gain ends about as high as no features, or higher, in at least one run. "
        "It has failed, and reaches no goal. Try more --steps or "
        "another --step-size.");
  if (count(Standing::kHot) > 0)
    remarks.emplace_back(
        "A hot curve has not settled or has too long a step, so its NLL may be too low.");
  if (race.runs[0].size() == 1)
    remarks.emplace_back(
        "One run cannot tell a difference from luck. Add --repeats 5 for bands and errors.");
  return remarks;
}

// A few curves to a panel, and all panels on one scale.
std::vector<report::Chart> panels_of(const Race& race, const report::Chart& whole,
                                     double TracePoint::*column, bool is_log) {
  constexpr std::size_t kMostCurves = 5;
  const std::size_t count = support::divide_up(whole.series.size(), kMostCurves);
  report::Chart blank = whole;
  blank.series.clear();
  blank.log_y = is_log;
  // A high start runs off the top, so that it does not flatten the race below no features.
  const double level_of_none = race.no_features.*column;
  double least = level_of_none;
  for (const report::Series& series : whole.series)
    least = std::min(least, std::ranges::min(series.y));
  const bool all_gain =
      std::ranges::count(race.standings, Standing::kNoGain) == 0 && least < level_of_none;
  blank.y_limit = all_gain ? level_of_none + (level_of_none - least) / 3
                           : std::max(whole.y_limit, level_of_none);
  double end = 0;
  for (const report::Series& series : whole.series) {
    end = std::max(end, series.x.back());
    for (const auto* values : {&series.y, &series.low, &series.high}) {
      for (const double value : *values) blank.y_span.push_back(std::min(value, blank.y_limit));
    }
  }
  const auto add_level = [&](const char* label, double level) {
    if (!std::isnan(level))
      blank.series.push_back({fmt::format("{}, {:.3g}", label, level),
                              report::Mark::kReference,
                              false,
                              {0, end},
                              {level, level}});
  };
  add_level("no features", race.no_features.*column);
  if (column == &TracePoint::train_nll) add_level("goal", race.goal.high());
  std::vector<report::Chart> panels(count, blank);
  for (std::size_t i = 0; i < whole.series.size(); ++i) {
    const std::size_t panel = i * count / whole.series.size();
    panels[panel].series.push_back(whole.series[i]);
    if (count > 1) panels[panel].title = fmt::format("{}, {} of {}", whole.title, panel + 1, count);
  }
  return panels;
}

report::Chart stability_chart(const Search& search) {
  report::Chart chart{"Largest stable step size, at α = 0", "Friction γ", "Step size h", true,
                      true};
  for (const Tuned& tuned : search.samplers) {
    if (tuned.best.alpha.value_or(0) > 0) continue;
    chart.series.push_back({tuned.best.sampler, report::Mark::kLineAndPoints});
    for (const auto& [gamma, limit] : tuned.stability_limits) chart.series.back().add(gamma, limit);
  }
  return chart;
}

std::string summary_json(const Comparison& comparison) {
  Json json{{"format", 1},
            {"version", HFHR_VERSION},
            {"engine", comparison.settings.common.engine},
            {"chains", *comparison.settings.common.chains}};
  const Race& race = comparison.race;
  json["repeats"] = race.runs[0].size();
  json["goal"] = {{"train_nll", race.goal.nll}, {"tolerance", race.goal.tolerance}};
  json["no_features"] = {{"train_nll", race.no_features.train_nll},
                         {"test_nll", race.no_features.test_nll}};
  json["reference"] = race.reference;
  for (std::size_t i = 0; i < race.runs.size(); ++i) {
    const Settings& settings = race.runs[i][0].settings;
    const Estimate gradients = estimate(race.gradients_to_goal(i));
    const Estimate speedup = race.log_speedup(i, race.reference);
    Json entry{{"sampler", settings.sampler},
               {"gamma", settings.gamma.value_or(NAN)},
               {"alpha", settings.alpha.value_or(0)},
               {"step_size", settings.step_size.value_or(NAN)},
               {"diverged", race.standings[i] == Standing::kDiverged},
               {"failed", race.has_failed(i)},
               {"kinetic_temperature", race.temperature(i)},
               {"seeds", race.runs[i].size()},
               {"seeds_at_goal", gradients.count},
               {"gradients_to_goal", to_json(gradients)},
               {"speedup",
                {{"ratio", std::exp(speedup.mean)},
                 {"low", std::exp(speedup.mean - speedup.reach())},
                 {"high", std::exp(speedup.mean + speedup.reach())}}}};
    for (const auto& [name, column] : {std::pair{std::string("train_nll"), &TracePoint::train_nll},
                                       std::pair{std::string("test_nll"), &TracePoint::test_nll}}) {
      const Estimate end = estimate(race.ends(i, column));
      entry.update({{name, end.mean},
                    {name + "_standard_error", end.error},
                    {name + "_difference", to_json(race.difference(i, column))}});
    }
    if (comparison.search) {
      const Tuned& tuned = comparison.search->samplers[i];
      entry.update({{"stability_limit", tuned.stability_limit},
                    {"trials", tuned.trials},
                    {"seconds_to_goal", to_json(estimate(race.seconds_to_goal(i)))}});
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
  const auto add = [&](const char* name, const auto& value) {
    if (!value) return;
    toml += fmt::format("{} = {}\n", name, *value);
    command += fmt::format(" --{} {}", name, *value);
  };
  add("repeats", settings.repeats);
  add("split-seed", settings.split_seed);
  add("goal", settings.goal);
  return {fitting::to_toml(run::with_absolute_paths(common)) + toml,
          "hfhr compare" + fitting::to_arguments(common) + command};
}

}  // namespace

std::string write_comparison(const Comparison& comparison, const std::string& folder) {
  const Race& race = comparison.race;
  const std::vector<std::string> labels = labels_of(race.runs);
  const auto [toml, command] = describe(comparison.settings);
  const std::vector<std::string> remarks = remarks_on(race);

  report::Page page("Samplers compared on " +
                    report::shorten(comparison.settings.common.target, 80));
  const bool are_sound = std::ranges::count(race.standings, Standing::kSound) == std::ssize(labels);
  page.verdict(std::isnan(race.goal.nll)                ? "unreliable"
               : are_sound && !race.finishers().empty() ? "good"
                                                        : "caution",
               headline(race, labels), remarks);
  page.table(curve_table(race));
  const auto figure = [&](const std::string& name, const std::vector<report::Chart>& charts) {
    if (charts.empty()) return;
    page.figure(name, charts);
    support::write_file(folder + "/" + name + ".csv", report::to_csv(charts));
  };

  page.heading("NLL, step by step");
  page.paragraph(
      "The NLL of the predictive that the chains' current networks give together, in nats a row. "
      "Lower is better. A line is the mean of the repeats, and its band spans them. Each scheme "
      "has a "
      "bias of its own at a given step size, so curves can settle at different levels.");
  const report::Chart train = chart_of(race.runs, "Train NLL", &TracePoint::train_nll);
  const report::Chart test = chart_of(race.runs, "Test NLL", &TracePoint::test_nll);
  const bool is_log = train.log_y && !(race.goal.high() <= 0) &&
                      std::ranges::all_of(test.series, [](const report::Series& one) {
                        return std::ranges::min(one.y) > 0;
                      });
  figure("train_nll", panels_of(race, train, &TracePoint::train_nll, is_log));
  figure("test_nll", panels_of(race, test, &TracePoint::test_nll, is_log));

  page.heading("The race");
  page.paragraph(
      "Each curve is compared with the reference run by run, on the same split and start. The "
      "differences are those of the last step, and ± is a standard error over the repeats.");
  page.table(race_table(race, labels));
  if (comparison.search) {
    report::TextTable table{{"best setting", "stability limit", "trials"}};
    for (const Tuned& tuned : comparison.search->samplers)
      table.push_back({labels[table.size() - 1], fmt::format("{:.2g}", tuned.stability_limit),
                       std::to_string(tuned.trials)});
    page.heading("The search for each sampler's best");
    page.table(table);
    figure("stability", {stability_chart(*comparison.search)});
  }
  page.heading("How the file was read");
  page.list(comparison.reading);
  page.heading("To repeat this comparison");
  page.code(command);
  page.write(folder);

  // Scripts that do not know of repeats expect one run of each setting.
  std::vector<Repeats> traced = race.runs;
  for (Repeats& runs : traced)
    runs.resize(static_cast<std::size_t>(comparison.settings.repeats.value_or(1)));
  support::write_file(folder + "/trace.csv", trace_csv(traced));
  support::write_file(folder + "/config.toml", toml);
  support::write_file(folder + "/summary.json", summary_json(comparison));
  return fmt::format("{}\n{}\n{}\n{}\n", report::to_text(curve_table(race)),
                     report::to_text(race_table(race, labels)), headline(race, labels),
                     fmt::join(remarks, "\n"));
}

}  // namespace hfhr::study
