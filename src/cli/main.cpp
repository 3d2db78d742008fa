#include <fmt/format.h>

#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <csignal>
#include <cstdlib>
#include <iostream>
#include <thread>

#include "cli/command.hpp"
#include "cli/mpi_ranks.hpp"
#include "cli/terminal.hpp"
#include "hfhr/error.hpp"

namespace hfhr::cli {
namespace {

// Rank 0 decides when to stop, and needs the others to save the run.
int follow(fitting::Ranks& ranks) {
  std::signal(SIGINT, SIG_IGN);
  std::signal(SIGTERM, SIG_IGN);
  fitting::serve(ranks);
  return 0;
}

struct Job {
  std::unique_ptr<fitting::Ranks> ranks;
  /// False if the ranks were each given a task of their own.
  bool is_shared = false;
};

int run_parsed(const Command& command, Job& job) {
  const Notes of_config = apply_config(*command.app);
  if (wants_ranks(*command.app)) {
    job.ranks = join_ranks();
    job.is_shared = job.ranks && all_agree(*job.ranks, command.app->config_to_str());
  } else if (repeats_rank_0()) {
    return 0;
  }
  if (job.is_shared && job.ranks->rank() > 0) return follow(*job.ranks);
  const CLI::Option* quiet = command.app->get_option("--quiet");
  std::string result;
  {
    Terminal terminal(quiet->count() > 0 && quiet->as<bool>());
    if (job.is_shared) terminal.ranks = job.ranks.get();
    if (job.is_shared &&
        job.ranks->cores() * job.ranks->size() < std::thread::hardware_concurrency()) {
      terminal.notice({"ranks-bound", kInfo,
                       say("Each rank has {} of this machine's {} cores.", job.ranks->cores(),
                           std::thread::hardware_concurrency()),
                       "For more, use mpirun --bind-to none, or srun -c."});
    }
    for (const Note& note : of_config) terminal.notice(note);
    result = command.run(terminal);
  }
  std::cout << result;
  return 0;
}

int run_command(int argc, char** argv, Job& job) {
  CLI::App app("Bayesian neural networks for tables: a CSV in, calibrated predictions out.",
               "hfhr");
  app.set_version_flag("--version", "hfhr " HFHR_VERSION);
  app.allow_extras()->require_subcommand(0, 1);
  app.get_formatter()->column_width(34);
  const std::vector<Command> commands{add_train(app),   add_predict(app), add_score(app),
                                      add_effect(app),  add_explain(app), add_suggest(app),
                                      add_compare(app), add_sample(app),  add_reproduce(app)};
  app.add_subcommand("export", "Write a model as ONNX; in the Python package's hfhr")
      ->allow_extras()
      ->set_help_flag();
  app.footer(
      "Example:\n  hfhr train data/wine.csv --target cultivar --out runs/wine\n\nEach command has "
      "its own --help.");
  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    return app.exit(request);
  } catch (const CLI::ParseError& error) {
    throw InputError(std::string(error.what()) + ". See --help for the values that it takes.");
  }
  if (app.got_subcommand("export"))
    throw InputError(
        "export needs the hfhr command of the Python package. Install that with its extra: pip "
        "install '.[onnx]'.");
  refuse_extras(app);
  for (const Command& command : commands) {
    if (!command.app->parsed()) continue;
    refuse_extras(*command.app);
    return run_parsed(command, job);
  }
  std::cerr << app.help();
  return 2;
}

// Errors become exit codes here and nowhere else.
template <class Work>
int exit_code_of(Work work) {
  const auto fail = [](int code, const char* message) {
    std::cerr << "hfhr: " << message << '\n';
    return code;
  };
  try {
    return work();
  } catch (const InputError& error) {
    return fail(2, error.what());
  } catch (const SamplingError& error) {
    return fail(3, error.what());
  } catch (const Interrupted& error) {
    return fail(kExitInterrupted, error.what());
  } catch (const std::bad_alloc&) {
    return fail(1, "out of memory. Lower --chains or --hidden, or use a larger machine.");
  } catch (const std::exception& error) {
    return fail(1, error.what());
  }
}

int run_program(int argc, char** argv) {
  Job job;
  const int code = exit_code_of([&] { return run_command(argc, argv, job); });
  const bool follows = job.is_shared && job.ranks->rank() > 0;
  // After an unforeseen error no clean-up is safe: other ranks may be half-way through an exchange,
  // and HDF5 can crash at exit after a failed write. A launcher ends the ranks that are left.
  if (code == 1 || (code != 0 && follows)) std::_Exit(code);
  if (job.is_shared && !follows) fitting::dismiss(*job.ranks);
  return code;
}

}  // namespace
}  // namespace hfhr::cli

int main(int argc, char** argv) {
  return hfhr::cli::exit_code_of([&] { return hfhr::cli::run_program(argc, argv); });
}
