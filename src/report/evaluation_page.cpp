#include "report/evaluation_page.hpp"

#include <fmt/ranges.h>

#include "report/scores_section.hpp"

namespace hfhr::report {
namespace {

using monitoring::Evaluation;
using monitoring::Judgement;

TextTable scores_of(const Evaluation& evaluation) {
  return score_table({{"the model", &evaluation.all.scores}, {"one guess", &evaluation.baseline}},
                     evaluation.classes.size());
}

std::string difference_text(const Judgement& judgement) {
  if (!judgement.against) return "";
  const auto& [score, other, gain] = *judgement.against;
  return fmt::format(
      "Against the other model, the {} is {} and not {}: a difference of {} ± {}, row by row. {}\n",
      score == "nll" ? "NLL" : "CRPS", brief(other - gain.mean), brief(other), brief(-gain.mean),
      brief(gain.error),
      !(std::abs(gain.deviate()) > 2) || gain.units < checks::kLimits.fewest_units
          ? "That could be chance."
      : gain.mean > 0 ? "This model is better."
                      : "The other is better.");
}

TextTable parts_table(const Evaluation& evaluation) {
  NamedScores scores;
  for (const Judgement& part : evaluation.parts)
    scores.emplace_back(shorten(part.name, 32), &part.scores);
  TextTable table = score_table(scores, evaluation.classes.size());
  table[0][0] = shorten(evaluation.by, 32);
  if (evaluation.all.against) table[0].emplace_back("less the other model's");
  table[0].insert(table[0].end(), {"calibration", "shifted"});
  auto line = table.begin();
  for (const Judgement& part : evaluation.parts) {
    std::vector<std::string> shifted;
    for (const monitoring::Shift& shift : part.shifts) {
      if (shift.is_clear()) shifted.push_back(shift.column);
    }
    ++line;
    if (part.against)
      line->push_back(brief(-part.against->gain.mean) + " ± " + brief(part.against->gain.error));
    line->push_back(part.verdict.checks[0].status());
    line->push_back(shorten(fmt::to_string(fmt::join(shifted, ", ")), 40));
  }
  return table;
}

Chart parts_chart(const Evaluation& evaluation) {
  Chart chart{"NLL by " + evaluation.by, evaluation.by, "NLL (nats a row)"};
  Series each{"with two standard errors", Mark::kPoints};
  for (const Judgement& part : evaluation.parts) {
    const double reach = part.scores.rows() > 1 ? 2 * part.scores.nll_error() : 0;
    each.add(static_cast<double>(chart.x_names.size()), part.scores.nll());
    each.low.push_back(part.scores.nll() - reach);
    each.high.push_back(part.scores.nll() + reach);
    chart.x_names.push_back(part.name);
  }
  const double all = evaluation.all.scores.nll();
  chart.series = {{"all rows", Mark::kReference, false, {0, each.x.back()}, {all, all}}, each};
  return chart;
}

std::vector<std::string> clear_shifts(const Judgement& judgement) {
  std::vector<std::string> lines;
  for (const monitoring::Shift& shift : judgement.shifts) {
    if (shift.is_clear()) lines.push_back(shift.sentence().worded());
  }
  return lines;
}

}  // namespace

std::vector<std::string> evaluation_files() {
  return {"calibration.svg", "predicted.svg", "lift.svg",    "parts.svg",
          "shifts.svg",      "report.html",   "summary.json"};
}

Page evaluation_page(const Evaluation& evaluation, const Spelling& spelling) {
  constexpr std::size_t kMostBars = 20;
  constexpr std::size_t kMostDrawnParts = 24;
  const Judgement& all = evaluation.all;
  Page page(fmt::format("Scoring the model of {} on {}", shorten(evaluation.target, 80),
                        std::filesystem::path(evaluation.source).filename().string()));
  add_verdict(page, all.verdict, spelling);
  add_outcome(page, all.scores, evaluation.baseline, evaluation.classes);
  page.table(scores_of(evaluation));
  page.paragraph(
      "Lower is better for NLL, Brier, RMSE and CRPS. The one guess is these rows' own mean, or "
      "their classes' shares.");
  if (all.against) page.paragraph(difference_text(all));
  add_checks(page, all.verdict, spelling);
  if (!evaluation.parts.empty()) {
    page.heading("By " + evaluation.by);
    if (evaluation.parts.size() <= kMostDrawnParts) page.figure("parts", parts_chart(evaluation));
    page.table(parts_table(evaluation));
  }
  page.heading("Calibration");
  add_scored_rows(page, all.scores, evaluation.rows, evaluation.classes, evaluation.target);
  if (!all.shifts.empty()) {
    page.heading("The columns, beside those of training");
    BarChart bars{"Shift", "Largest change in the share of any range of values"};
    for (std::size_t i = 0; i < std::min(kMostBars, all.shifts.size()); ++i) {
      bars.labels.push_back(all.shifts[i].column);
      bars.values.push_back(all.shifts[i].distance);
    }
    page.figure("shifts", bars);
    page.paragraph(fmt::format("For the first of them, chance alone can give up to {:.2f}.",
                               std::min(1.0, all.shifts[0].distance - all.shifts[0].excess)));
    page.list(clear_shifts(all));
  }
  std::vector<std::string> notes;
  notes.reserve(evaluation.notes.size());
  for (const Note& note : evaluation.notes) notes.push_back(note.sentence().worded(spelling));
  if (!notes.empty()) page.heading("How the table was read");
  page.list(notes);
  return page;
}

std::string evaluation_text(const Evaluation& evaluation) {
  const Judgement& all = evaluation.all;
  std::string text = to_text(scores_of(evaluation)) + '\n';
  if (!evaluation.parts.empty()) text += to_text(parts_table(evaluation)) + '\n';
  const std::string verdict = all.verdict.text.worded();
  for (const std::string& line : clear_shifts(all)) {
    if (verdict.find(line) == std::string::npos) text += line + '\n';
  }
  return fmt::format("{}{}Verdict: {}. {}\nNext: {}\n", text, difference_text(all),
                     all.verdict.level(), verdict, all.verdict.next.worded());
}

}  // namespace hfhr::report
