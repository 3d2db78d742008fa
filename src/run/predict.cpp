#include "run/predict.hpp"

#include <filesystem>
#include <iostream>
#include <optional>

#include "fitting/options.hpp"
#include "fitting/ranks.hpp"
#include "prediction/suggest.hpp"
#include "questions/questions.hpp"
#include "run/table_files.hpp"
#include "store/store.hpp"
#include "support/files.hpp"
#include "support/wording.hpp"
#include "table/column_view.hpp"

namespace hfhr::run {
namespace {

namespace fs = std::filesystem;

// Lines for a file, or for standard output if the path is empty or "-".
class LineWriter {
 public:
  explicit LineWriter(const std::string& path) {
    if (!path.empty() && path != "-") file_.emplace(path);
  }

  void write(const std::string& line) {
    buffer_ += line;
    if (buffer_.size() > 1 << 16) flush();
  }

  void commit() {
    flush();
    if (file_) file_->commit();
  }

 private:
  void flush() {
    if (file_) {
      file_->write(buffer_);
    } else if (!(std::cout << buffer_ << std::flush)) {
      throw std::runtime_error(
          "cannot write to standard output. Check the disk or pipe that it leads to.");
    }
    buffer_.clear();
  }

  std::optional<support::AtomicFile> file_;
  std::string buffer_;
};

void refuse_overwriting(const PredictSettings& settings) {
  const auto place = [](const std::string& path) {
    std::error_code is_a_pipe;
    return fs::weakly_canonical(fs::absolute(path), is_a_pipe);
  };
  std::vector<fs::path> taken{place(settings.run), place(settings.run + "/posterior.nc")};
  if (!settings.common.data.empty()) taken.push_back(place(settings.common.data));
  for (const std::string& path : {settings.out, settings.draws}) {
    if (path.empty() || path == "-" || path.starts_with("/dev/")) continue;
    if (std::ranges::count(taken, place(path)) > 0) {
      throw input_error(
          "'{}' is also an input or another output of this command. Choose another file for "
          "`--out` or `--draws`.",
          path);
    }
    taken.push_back(place(path));
  }
}

template <class Ask>
void answer(const char* command, const PredictSettings& files, fitting::Context& context, Ask ask) {
  if (files.run.empty() || files.common.data.empty())
    throw input_error("{0} needs a run and a table: hfhr {0} RUN DATA.", command);
  fitting::validate_values(files.common);
  refuse_overwriting(files);
  const prediction::Model model = store::read_posterior(store::Image(files.run));
  const table::Table table = read_new_rows(model, files.common);
  for (const Note& note : table.notices()) context.notice(note);
  support::ThreadPool pool(fitting::thread_count(files.common, nullptr),
                           support::ThreadPool::kUntilTheNextRound);
  const questions::Reply reply = ask(prediction::Predictor(model, pool), table, pool);
  for (const Note& note : reply.notes) context.notice(note);
  LineWriter out(files.out);
  out.write(questions::to_csv(reply.answers));
  out.commit();
}

table::ReadOptions options_for(const prediction::Model& model, const Settings& settings) {
  table::ReadOptions options = read_options(settings);
  options.may_be_empty = true;
  options.sheet_cells = model.encoding.sheet_cells;
  std::ranges::copy(model.encoding.missing_marks, std::back_inserter(options.missing));
  return options;
}

}  // namespace

table::Table read_new_rows(const prediction::Model& model, const Settings& settings) {
  table::Table table =
      table::parse_table(table::read_bytes(settings.data), table::source_name(settings.data),
                         options_for(model, settings), model.encoding.training_names);
  table::apply_given_reading(table, settings.missing, settings.date_order);
  return table;
}

void predict(const PredictSettings& settings, fitting::Context& context) {
  if (settings.run.empty() || settings.common.data.empty())
    throw InputError("predict needs a run and a table: hfhr predict RUN DATA.");
  fitting::validate_values(settings.common);
  fitting::require_in_range("num-draws", static_cast<double>(settings.num_draws), {1, 1e6});
  refuse_overwriting(settings);
  prediction::Model model = store::read_posterior(store::Image(settings.run));
  if (settings.networks) {
    fitting::require_in_range("networks", static_cast<double>(*settings.networks), {1, 1e9});
    model.draws = model.draws.spread(static_cast<std::size_t>(*settings.networks));
  }
  support::ThreadPool pool(fitting::thread_count(settings.common, nullptr),
                           support::ThreadPool::kUntilTheNextRound);
  const prediction::Predictor predictor(model, pool);
  const auto seed =
      static_cast<std::uint64_t>(settings.common.seed.value_or(fitting::kDefaultSeed));
  if (settings.out.ends_with(".nc") || settings.out.ends_with(".NC")) {
    if (!settings.keep.empty() || !settings.draws.empty() || !settings.below.empty() ||
        !settings.above.empty() || settings.quantiles != prediction::kDefaultQuantiles)
      throw input_error(
          "`--keep`, `--draws`, `--quantiles`, `--below` and `--above` are for CSV. Leave them "
          "out, or name a CSV file with `--out`.");
    const table::Table table = read_new_rows(model, settings.common);
    for (const Note& note : table.notices()) context.notice(note);
    for (const Note& note : store::write_predictions(settings.out, predictor, table, seed, pool))
      context.notice(note);
    return;
  }

  std::optional<prediction::PredictionTable> columns;
  LineWriter out(settings.out);
  std::optional<LineWriter> outcomes;
  table::Table table;
  std::vector<std::size_t> kept;
  std::vector<std::string> cells;
  const auto begin = [&](bool has_target) {
    prediction::Request request =
        columns
            .emplace(model.encoding, settings.quantiles, has_target, settings.below, settings.above)
            .request();
    request.seed = seed;
    if (!settings.draws.empty()) {
      request.outcomes = static_cast<std::size_t>(settings.num_draws);
      outcomes.emplace(settings.draws)
          .write(prediction::PredictionTable::outcomes_header(request.outcomes));
    }
    for (const std::size_t column : kept) cells.push_back(table.names()[column]);
    out.write(columns->header(cells));
    return request;
  };
  const auto write = [&](const prediction::Prediction& prediction) {
    for (std::size_t i = 0; i < kept.size(); ++i)
      cells[i] = table.cell(prediction.row - table.first_row(), kept[i]);
    out.write(columns->line(prediction, cells));
    if (outcomes) outcomes->write(columns->outcomes_line(prediction));
  };
  prediction::TablePredictor all(predictor, begin, write, pool);
  const Settings& given = settings.common;
  table::read_in_parts(given.data, options_for(model, given), model.encoding.training_names,
                       [&](const table::Table& part) {
                         table::apply_given_reading(table = part, given.missing, given.date_order);
                         if (!columns) {
                           kept = table.find_columns(settings.keep, "`--keep`");
                           for (const Note& note : table.notices()) context.notice(note);
                         }
                         all.add(table);
                       });
  for (const Note& note : all.finish()) context.notice(note);
  out.commit();
  if (outcomes) outcomes->commit();
}

void suggest(const PredictSettings& files, const SuggestSettings& settings,
             fitting::Context& context) {
  if (files.run.empty())
    throw InputError("suggest needs a run: hfhr suggest RUN [CANDIDATES] --maximize.");
  fitting::validate_values(files.common);
  refuse_overwriting(files);
  const prediction::Model model = store::read_posterior(store::Image(files.run));
  std::optional<table::Table> candidates;
  if (!files.common.data.empty()) {
    for (const Note& note : candidates.emplace(read_new_rows(model, files.common)).notices())
      context.notice(note);
  }
  support::ThreadPool pool(fitting::thread_count(files.common, nullptr),
                           support::ThreadPool::kUntilTheNextRound);
  const auto [suggestions, notes] =
      prediction::suggest(prediction::Predictor(model, pool), candidates, settings, pool);
  for (const Note& note : notes) context.notice(note);
  LineWriter out(files.out);
  out.write(prediction::to_csv(suggestions));
  out.commit();
}

void effect(const PredictSettings& files, const EffectSettings& settings,
            fitting::Context& context) {
  answer("effect", files, context, [&](const auto& predictor, const auto& table, auto& pool) {
    return questions::effect(predictor, table, settings, pool);
  });
}

void explain(const PredictSettings& files, fitting::Context& context) {
  answer("explain", files, context, questions::explain);
}

}  // namespace hfhr::run
