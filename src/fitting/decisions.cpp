// The names of these fields are part of the checkpoint's format.

#include "fitting/decisions.hpp"

#include <nlohmann/json.hpp>

#include "fitting/options.hpp"
#include "support/bytes.hpp"
#include "support/wording.hpp"

using nlohmann::json;

namespace hfhr {
void to_json(json& to, const Settings& settings) { to = fitting::to_toml(settings); }
void from_json(const json& from, Settings& settings) { settings = fitting::from_toml(from); }
void to_json(json& to, const Message& message) { to = message.stored(); }
void from_json(const json& from, Message& message) { message = Message::from_stored(from); }
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Note, code, severity, what, remedy, column)
}  // namespace hfhr

namespace hfhr::models {
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(InputCounts, numbers, lookups, levels, has_amounts)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(InputOrigin, column, is_curve, part, reach, rows, is_binary,
                                   is_time, direction, is_treatment)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(WaveCounts, units, inputs)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Constraints::Run, first, count, sign)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Constraints, inputs, outputs, bent_terms)
}  // namespace hfhr::models

namespace hfhr::sampler {
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(PosteriorTraits, minibatches, saturates, gibbs_scales,
                                   standard_prior, small_batches)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Conditions, power, looseness, plain_noise, whitens)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Phase, steps, share, conditions)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Warmup, phases)
}  // namespace hfhr::sampler

namespace hfhr::checks {
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Dependence, groups, times, is_absent)
}  // namespace hfhr::checks

namespace hfhr::fitting {

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(DataShape, rows, inputs, origins, classes, heaps, mostly_tied,
                                   likelihood, target_scale, heap_sides)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Effort, tolerance, least_warmup, most_warmup, draws,
                                   sampling_error, cheap_steps, usual_most_warmup, sampling_share)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Recipe, settings, shape, components, rare_levels, waves,
                                   constraints, noise_share, first_output_spread, warm_start,
                                   warm_start_rate, traits, has_tuned_dynamics, batches,
                                   anchored_at, moment_rows, probed_rows, warmup, effort,
                                   traced_rows, balances_new_groups)

// A split is a letter for each row of the table: t if it trains, and h if it is held out.
void to_json(json& to, const DecidedFit& fit) {
  std::string roles(
      1 + std::max(fit.split.train.back(), fit.split.test.empty() ? 0 : fit.split.test.back()),
      '-');
  for (const std::size_t row : fit.split.train) roles[row] = 't';
  for (const std::size_t row : fit.split.test) roles[row] = 'h';
  const features::Response& response = fit.encoding.response;
  to = {{"split", roles},
        {"encoding", serialise(fit.encoding)},
        {"weight_factor", response.weight_factor},
        {"keeps_far_values", response.keeps_far_values},
        {"recipe", fit.recipe},
        {"proof", fit.proof}};
}

void from_json(const json& from, DecidedFit& fit) {
  const std::string roles = from.at("split");
  for (std::size_t row = 0; row < roles.size(); ++row) {
    if (roles[row] != '-') (roles[row] == 't' ? fit.split.train : fit.split.test).push_back(row);
  }
  fit.encoding = features::parse_encoding(from.at("encoding"));
  from.at("weight_factor").get_to(fit.encoding.response.weight_factor);
  from.at("keeps_far_values").get_to(fit.encoding.response.keeps_far_values);
  from.at("recipe").get_to(fit.recipe);
  from.at("proof").get_to(fit.proof);
}

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Decisions, fits, reading, dependence, survival_times)

std::string serialise(const Recipe& recipe) {
  return std::string(support::bytes_of(json::to_cbor(recipe)));
}
Recipe parse_recipe(std::string_view bytes) { return json::from_cbor(bytes); }
std::string serialise(const Decisions& decisions) {
  return std::string(support::bytes_of(json::to_cbor(decisions)));
}
Decisions parse_decisions(std::string_view bytes) { return json::from_cbor(bytes); }

EncodedSplit DecidedFit::rows_in(const Tables& tables) const {
  if (split.train.back() < tables.table.rows() &&
      (split.test.empty() || split.test.back() < tables.table.rows())) {
    EncodedSplit data = tables.encode(encoding, split);
    if (data.has_proof(proof)) return data;
  }
  throw input_error(
      "'{}' no longer gives the rows that the run began with. Finish the run with the hfhr that "
      "began it, or train again with `--force`.",
      tables.table.source());
}

}  // namespace hfhr::fitting
