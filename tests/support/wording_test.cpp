#include "support/wording.hpp"

#include <gtest/gtest.h>

namespace hfhr {
namespace {

TEST(Wording, EachFrontEndNamesOptionsInItsOwnWay) {
  const Message inner = say("`--drop {}`", std::string("2020 'sales'"));
  const Message message = say(
      "See `--seed`; try `--effort thorough`, `--test-fraction 0`, {} and `hfhr predict`.", inner);
  EXPECT_EQ(
      message.worded(),
      R"(See --seed; try --effort thorough, --test-fraction 0, --drop '2020 '\''sales'\''' and hfhr predict.)");
  EXPECT_EQ(
      message.worded({true, {{"seed", "random_state"}}}),
      R"(See random_state; try effort="thorough", test_fraction=0, drop="2020 'sales'" and predict.)");
}

TEST(Wording, AdviceThatAFrontEndCannotFollowGivesWay) {
  const Message message = "Fix it<<, or give `--decimal comma`|| by hand>>.";
  EXPECT_EQ(message.worded(), "Fix it, or give --decimal comma.");
  EXPECT_EQ(message.worded({true, {{"decimal", ""}}}), "Fix it by hand.");
}

TEST(Wording, UsersTextHasNoMarks) {
  const std::string cell = "`--seed` <<a||b>> {}";
  EXPECT_EQ(say("Found {}.", cell).worded({true}), "Found " + cell + '.');
}

}  // namespace
}  // namespace hfhr
