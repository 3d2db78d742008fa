// `effect`: from what the user asked to a contrast, and what they must know of its answer.

#include "features/matching.hpp"
#include "questions/contrast.hpp"
#include "questions/correction.hpp"
#include "questions/questions.hpp"
#include "support/text.hpp"
#include "table/in_memory.hpp"

namespace hfhr::questions {
namespace {

using features::ColumnEncoder;
using features::Setting;
using table::quote;

Setting setting_for(const ColumnEncoder& column, const std::string& text, const Message& option) {
  table::TableBuilder builder;
  builder.add_text(column.name, {text}, std::array<std::int32_t, 1>{});
  const table::Table cell = builder.table();
  features::Tally tally;
  double value = NAN;
  try {
    value = column.reader({cell, 0}, tally)(0).number;
  } catch (const InputError&) {
    // Its message would name a table that the user never saw.
    value = NAN;
  }
  if (!std::isnan(value) && (column.is_ordered() || tally.notes().empty())) return {value, text};
  std::vector<std::string> known;
  for (const Setting& setting : column.settings(5)) known.push_back(setting.text);
  throw input_error("{} cannot be {}. Give a value of {} that the model knows, such as {}.", option,
                    quote(text), quote(column.name), table::quote_list(known));
}

Contrast contrast_for(const features::Encoding& encoding, const table::Table& table,
                      const features::ColumnMatch& match, const EffectSettings& settings) {
  if (settings.of.empty() && encoding.treatment.empty())
    throw input_error("no column was given whose effect is wanted. Name one with `--of`.");
  const auto named =
      std::ranges::find(encoding.columns, settings.of.empty() ? encoding.treatment : settings.of,
                        &ColumnEncoder::name);
  const auto index = static_cast<std::size_t>(
      named != encoding.columns.end()
          ? named - encoding.columns.begin()
          : std::ranges::find(match.columns, table.find_column(settings.of, "`--of`")) -
                match.columns.begin());
  if (index == encoding.columns.size() || encoding.columns[index]->settings(2).empty())
    throw input_error(
        "`--of` cannot be {}: it is no number, date or category that the model reads. Name another "
        "column, or train with this one as an input.",
        quote(settings.of));
  const ColumnEncoder& column = *encoding.columns[index];
  std::vector<Setting> known = column.settings(64);
  if (known.size() == 1 && !column.is_ordered())
    throw input_error(
        "{} has only the value {}, and empty cells. Write the other value in those, and train "
        "again.",
        quote(column.name), quote(known[0].text));
  if (known.size() != 2 && (settings.from.empty() || settings.to.empty()))
    throw input_error(
        "{} has more values than two. Give the two to compare with `--from` and `--to`, "
        "such as {} and {}.",
        quote(column.name), quote(known.front().text), quote(known.back().text));
  Contrast contrast{index, known.front(), known.back()};
  if (!settings.from.empty()) contrast.from = setting_for(column, settings.from, "`--from`");
  if (!settings.to.empty()) contrast.to = setting_for(column, settings.to, "`--to`");
  if (contrast.from.value != contrast.to.value) return contrast;
  if (settings.from.empty()) return {index, known.back(), contrast.to};
  if (settings.to.empty()) return {index, contrast.from, known.front()};
  throw input_error("`--from` and `--to` are both {}. Give two different values.",
                    quote(settings.to));
}

// A question, and the rows that it is asked of.
class Question {
 public:
  Question(const features::Encoding& encoding, table::Table table, const EffectSettings& settings)
      : encoding_(encoding),
        table_(std::move(table)),
        match_(match_columns(encoding, table_)),
        contrast(contrast_for(encoding, table_, match_, settings)),
        rows(features::encode(encoding, table_, all_rows(table_))) {
    if (rows.size() == 0)
      throw input_error(
          "{} has no rows, and an effect is that on some rows. Give the training table, or the "
          "rows of interest.",
          table::quote_path(table_.source()));
    apply_given_reading(table_, encoding.missing_marks);
    encoding.response.read_weights(table_, rows);
    own_ = values_of(contrast.column, rows.rows);
  }

  Subgroups subgroups_by(const std::string& name, Notes& notes) const {
    if (name.empty()) return Subgroups(rows.size());
    const std::size_t at = table_.find_column(name, "`--by`");
    const auto index =
        static_cast<std::size_t>(std::ranges::find(match_.columns, at) - match_.columns.begin());
    encoding_.response.refuse_to_part_by(table_.names()[at]);
    if (index == match_.columns.size() && at != match_.response.exposure)
      notes.push_back({"effect-unknown", kWarning,
                       say("The model does not read {}, so it cannot tell whether the effect "
                           "depends on it. Its subgroups differ only through the other columns.",
                           quote(name)),
                       "Train with it as an input.", name});
    return {{table_, at},
            index < match_.columns.size() ? encoding_.columns[index].get() : nullptr,
            rows.rows};
  }

  /// For each subgroup, of the rows that do have the two values, at the exposure of all its rows.
  std::vector<double> raw_differences(const Subgroups& subgroups, std::size_t of_class) const {
    struct Sums {
      std::array<double, 2> outcomes{};
      std::array<double, 2> exposures{};
      double exposure = 0;
      double weight = 0;
    };
    std::vector<Sums> sums(subgroups.names.size());
    for (std::size_t i = 0; i < rows.size(); ++i) {
      Sums& sum = sums[subgroups.of_row[i]];
      const models::Target& target = rows.y[i];
      sum.exposure += target.weight * target.exposure;
      sum.weight += target.weight;
      if (std::isnan(rows.observed[i]) ||
          (own_[i] != contrast.from.value && own_[i] != contrast.to.value))
        continue;
      const double y = !encoding_.response.classifies()                    ? rows.observed[i]
                       : rows.observed[i] == static_cast<double>(of_class) ? 1
                                                                           : 0;
      const std::size_t arm = own_[i] == contrast.to.value ? 1 : 0;
      sum.outcomes[arm] += side_of(rows.censoring_of(i)) == 0 ? target.weight * y : NAN;
      sum.exposures[arm] += target.weight * target.exposure;
    }
    std::vector<double> all(sums.size());
    std::ranges::transform(sums, all.begin(), [](const Sums& sum) {
      return (sum.outcomes[1] / sum.exposures[1] - sum.outcomes[0] / sum.exposures[0]) *
             sum.exposure / sum.weight;
    });
    return all;
  }

  /// Of all the rows, or else of the first subgroup that lacks it.
  Notes check_overlap(const Subgroups& subgroups) const {
    constexpr std::size_t kMostRows = 5000;
    constexpr double kToleratedShare = 0.1;
    // In a small table, so many rows lie beyond the others by chance.
    constexpr double kRowsByChance = 10;
    const std::vector<std::size_t> positions = support::scattered(rows.size(), kMostRows);
    const features::Dataset some = rows.at(positions);
    std::vector<bool> is_unlike(some.size());
    mark_unlike_training(some, is_unlike);
    std::vector<bool> is_alone = is_unlike;
    for (const Setting& arm : {contrast.from, contrast.to})
      mark_beyond_the_arm(some, arm.value, is_alone);
    struct Counts {
      double rows, unlike, alone;
    };
    std::vector<Counts> counts(1 + subgroups.names.size());
    for (std::size_t i = 0; i < some.size(); ++i) {
      for (Counts* sum : {counts.data(), &counts[1 + subgroups.of_row[positions[i]]]})
        *sum = {sum->rows + 1, sum->unlike + (is_unlike[i] ? 1 : 0),
                sum->alone + (is_alone[i] ? 1 : 0)};
    }
    for (std::size_t k = 0; k < counts.size(); ++k) {
      const auto [all, unlike, alone] = counts[k];
      // The rows that lie beyond by chance may all be of one subgroup.
      const double tolerated = (k == 0 ? kToleratedShare : 0.5) * all;
      if (unlike <= tolerated && alone <= tolerated + kRowsByChance) continue;
      return {{"arms-apart", kWarning,
               say("The arms do not overlap: for {:.0f}% of the rows{}, no rows like them have {} "
                   "or none have {} in {}. Their effect is a guess.",
                   100 * alone / all, k == 0 ? "" : " of " + quote(subgroups.names[k - 1]),
                   quote(contrast.from.text), quote(contrast.to.text), quote(column().name)),
               "Ask only of the rows that could have had either value.", column().name}};
    }
    return {};
  }

  const ColumnEncoder& column() const { return *encoding_.columns[contrast.column]; }

 private:
  // As the model reads them: a label is its place among those of training.
  std::vector<double> values_of(std::size_t index, const table::RowList& some) const {
    std::vector<double> values(some.size(), NAN);
    if (!match_.columns[index]) return values;
    features::Tally discarded;
    const auto read =
        encoding_.columns[index]->reader({table_, match_.columns[index].value_or(0)}, discarded);
    std::ranges::transform(some, values.begin(), [&](std::size_t row) { return read(row).number; });
    return values;
  }

  void mark_unlike_training(const features::Dataset& some, std::vector<bool>& marks) const {
    const std::size_t width = encoding_.columns.size();
    std::vector<double> values(some.size() * width);
    for (std::size_t j = 0; j < width; ++j) {
      const std::vector<double> of_column = values_of(j, some.rows);
      for (std::size_t i = 0; i < some.size(); ++i) values[i * width + j] = of_column[i];
    }
    for (std::size_t i = 0; i < some.size(); ++i) {
      for (const Setting& arm : {contrast.from, contrast.to}) {
        values[i * width + contrast.column] = arm.value;
        marks[i] = marks[i] ||
                   features::is_unlike_in(contrast.column, encoding_.domain, &values[i * width]);
      }
    }
  }

  // Rows for which that value is further from what their other columns predict than nearly any
  // row's own is. With two arms, their propensity lies outside that of the arm.
  void mark_beyond_the_arm(const features::Dataset& some, double arm,
                           std::vector<bool>& marks) const {
    std::vector<double> values = values_of(contrast.column, some.rows);
    if (std::ranges::count(values, values[0]) == std::ssize(values)) return;
    for (double& value : values) {
      value = !column().is_ordered() ? (value == arm ? 0 : -1)
              : std::isnan(value)    ? 0
                                     : value - arm;
    }
    const std::vector<double> left = unpredicted_part(values, some, encoding_, contrast.column);
    const double low = support::sample_quantile(left, 0.001);
    const double high = support::sample_quantile(left, 0.999);
    for (std::size_t i = 0; i < some.size(); ++i) {
      const double at_the_arm = left[i] - values[i];
      if (values[i] < 0 ? at_the_arm > high : values[i] > 0 && at_the_arm < low) marks[i] = true;
    }
  }

  const features::Encoding& encoding_;
  table::Table table_;
  features::ColumnMatch match_;
  std::vector<double> own_;

 public:
  Contrast contrast;
  features::Dataset rows;
};

Notes notes_on(const Question& question, const prediction::Model& model) {
  const std::string& name = question.column().name;
  const features::Response& response = model.encoding.response;
  Notes notes = question.rows.notices;
  notes.push_back(
      {"effect-is-cause",
       kInfo,
       say("This is the change in {} {} with {}{}. It is a cause only if {} was assigned at "
           "random, "
           "or if the other columns hold all that decided it and nothing that came of it.",
           response.classes.size() == 2
               ? say("the probability of {} in", quote(response.classes[1]))
           : response.classifies() ? "the probabilities of"
                                   : "the mean of",
           quote(response.name), quote(name),
           response.exposure ? ", at each row's own " + quote(response.exposure.name) : "",
           quote(name)),
       {},
       name});
  if (name != model.encoding.treatment)
    notes.push_back({"effect-shrunk", kWarning,
                     "The model shrinks a weak effect towards 0, by as much as a half, and its "
                     "interval with it.",
                     say("For an unbiased average, train with `--treatment {}`.", name), name});
  else if (model.effect_correction.empty())
    notes.push_back({"effect-shrunk",
                     kWarning,
                     "The average cannot be corrected with a censored target or a constrained "
                     "treatment, so it may keep some bias.",
                     {},
                     name});
  if (response.is_censored())
    notes.push_back({"beyond-follow-up", kWarning,
                     "The mean of a censored target rests in part on the shape of the model's "
                     "tail, and so does this effect.",
                     "Compare chances within the follow-up too, from `hfhr predict`.",
                     response.name});
  return notes;
}

}  // namespace

Reply effect(const prediction::Predictor& predictor, const table::Table& table,
             const EffectSettings& settings, support::ThreadPool& pool) {
  if (settings.each && !settings.by.empty())
    throw input_error("`--by` and `--each` cannot be given together. Leave one out.");
  const features::Response& response = predictor.model().encoding.response;
  const Question question(predictor.model().encoding, table, settings);
  const std::vector<std::size_t> classes = told_classes(response);
  Reply reply{.notes = notes_on(question, predictor.model())};
  const Subgroups subgroups = question.subgroups_by(settings.by, reply.notes);
  std::ranges::move(question.check_overlap(subgroups), std::back_inserter(reply.notes));
  const auto add = [&](std::size_t of_class, const Summary& summary) {
    reply.add("from", question.contrast.from.text);
    reply.add("to", question.contrast.to.text);
    if (response.classifies()) reply.add("class", response.classes[of_class]);
    reply.add("mean", summary.mean);
    reply.add("sd", summary.sd);
    reply.add("q0.05", summary.low);
    reply.add("q0.95", summary.high);
    reply.add("p_positive", summary.share_positive);
  };
  if (settings.each) {
    const std::size_t draws = predictor.model().draws.total();
    for_each_effect(predictor, question.rows, question.contrast, pool,
                    [&](std::size_t row, const std::vector<double>& effects) {
                      for (const std::size_t k : classes) {
                        reply.add("row", static_cast<double>(row));
                        add(k, Summary({&effects[k * draws], draws}));
                      }
                    });
    return reply;
  }
  const std::vector<Summary> averages =
      average_effects(predictor, question.rows, question.contrast, {subgroups}, pool)[0];
  std::vector<std::vector<double>> raw;
  raw.reserve(classes.size());
  for (const std::size_t k : classes) raw.push_back(question.raw_differences(subgroups, k));
  std::vector<double> sizes(subgroups.names.size());
  for (const std::size_t subgroup : subgroups.of_row) ++sizes[subgroup];
  for (std::size_t i = 0; i < averages.size(); ++i) {
    const std::size_t subgroup = i / classes.size();
    if (!settings.by.empty()) reply.add("", subgroups.names[subgroup]);
    add(classes[i % classes.size()], averages[i]);
    reply.add("raw_difference", raw[i % classes.size()][subgroup]);
    reply.add("rows", sizes[subgroup]);
  }
  if (settings.by.empty()) return reply;
  // A script that asks for one of our columns by name must get ours.
  const std::string& by = table.names()[table.find_column(settings.by, "")];
  const bool is_taken = std::ranges::count(reply.answers.columns, by, &Answers::Column::name) > 0;
  reply.named("").name = is_taken ? "input_" + by : by;
  return reply;
}

}  // namespace hfhr::questions
