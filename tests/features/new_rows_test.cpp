#include "legacy/models/encoding.hpp"
#include "tests/table/helpers.hpp"

namespace hfhr::features {
namespace {

using ::testing::ElementsAre;
using ::testing::IsNan;

const char* const kTraining = "y,size,ok\ncat,1,true\ndog,3,false\ncat,1,true\ndog,3,true\n";

const char* const kStored =
    R"({"classes":["cat","dog"],"columns":[{"centre":2.0,"kind":"number","missing_indicator":false,)"
    R"("name":"size","percent":false,"scale":1.0},{"kind":"category","levels":["false","true"],)"
    R"("missing_indicator":false,"name":"ok","pooled":false,"shares":[0.25,0.75]}],"target":"y",)"
    R"("target_centre":0.0,"target_scale":1.0,"task":"classification",)"
    R"("training_names":["y","size","ok"],"version":1})";

TEST(NewRows, ASingleRowIsMatchedInAnyForm) {
  const Fitted model(kTraining);
  for (const char* text : {"ok,note,size\ntrue,hello,4.5\n", "OK;Size\nYes;4,5", "size ok\n4.5 1\n",
                           "dog,4.5,true\n", "4.5,true\n", "Title\nsize\tok\n4.5\tTRUE\n"}) {
    EXPECT_THAT(model.apply(text).x, ElementsAre(2.5, 1)) << text;
  }
}

TEST(NewRows, MissingColumnsAreNamed) {
  const Fitted model(kTraining);
  EXPECT_THAT(refusal([&] { model.apply("sise,ok\n1,true\n"); }),
              Mentions("lacks 1 column", "'size'", "'sise'?"));
  EXPECT_THAT(refusal([&] { model.apply("1,2,3,4\n"); }), Mentions("4 columns", "position"));
  EXPECT_THAT(refusal([&] { model.apply("size,ok\nbig,true\n"); }), Mentions("line 2", "'big'"));
}

TEST(NewRows, AModelTrainedWithoutAHeaderMatchesByPosition) {
  const Fitted model("a,1,10\nb,3,30\na,1,30\nb,3,10\n", {"1"});
  for (const char* text : {"3,10\n", "a,3,10\n", "p,q\n3,10\n", "column3,column2\n10,3\n"}) {
    EXPECT_THAT(model.apply(text).x, ElementsAre(1, -1)) << text;
  }
}

TEST(NewRows, OneColumnIsNotSplitAtItsCommas) {
  const Fitted model("x,y\n1,0.5\n3,1.5\n1,2.5\n3,3.5\n");
  EXPECT_THAT(model.apply("x\n2,5\n\n4,5\n").x, ElementsAre(0.5, 0, 2.5));
}

TEST(NewRows, UnseenAndMissingCellsAreListedAsUnknownWithANotice) {
  const Dataset data = Fitted(kTraining).apply("size,ok\n3,maybe\nNA,NA\n,\n1,false\n");
  EXPECT_THAT(data.x, ElementsAre(1, 0.75, 0, 0.75, 0, 0.75, -1, 0));
  EXPECT_EQ(data.unknown.size(), 5);
  EXPECT_EQ(data.unknown_in(1).size(), 2);
  EXPECT_FALSE(data.has_target);
  EXPECT_THAT(join(data.notices), Mentions("unseen", "'maybe'", "line 2", "4 missing cells"));
}

TEST(NewRows, OnlyEmptyRowsUnderTheTableAreSkipped) {
  const Table table = read("a,b\n1,2\n,\nNA,NA\n,\n,\n");
  EXPECT_EQ(table.rows(), 3);
  EXPECT_THAT(join(table.notices()), Mentions("Skipped 2 empty rows"));
}

TEST(NewRows, MissingAndUnseenTargetsAreNan) {
  const Dataset data = Fitted(kTraining).apply("size,ok,y\n1,true,DOG\n1,true,\n1,true,eel\n");
  EXPECT_TRUE(data.has_target);
  EXPECT_THAT(targets_of(data), ElementsAre(1, IsNan(), IsNan()));
  EXPECT_THAT(join(data.notices), Mentions("none of 'cat' and 'dog'", "'eel'"));
}

TEST(NewRows, AnAmbiguousDateFollowsTraining) {
  const Fitted model("t,y\n13/01/2020,0.5\n01/02/2020,1.5\n03/02/2020,2.5\n04/02/2020,3.5\n");
  EXPECT_EQ(model.apply("t\n01/02/2020\n").x, model.apply("t\n2020-02-01\n").x);
}

TEST(StoredEncoding, KeepsItsFormat) {
  const std::string stored =
      R"({"classes":["cat","dog"],"columns":[{"centre":2.0,"curves":[],"kind":"number","least":1.0,)"
      R"("missing_indicator":false,"most":3.0,"name":"size","percent":false,)"
      R"("reading":{"clock":"any","codes":[],"duration":false,"guesses_codes":true},"scale":1.0,)"
      R"("typical":[1.0,1.0,3.0,3.0]},{"kind":"category","levels":["false","true"],)"
      R"("looked_up":false,"missing_indicator":false,"name":"ok","pooled":false,)"
      R"("shares":[0.25,0.75]}],"missing_marks":[],"stored_cells":true,"target":"y","target_centre":0.0,)"
      R"("target_reading":{"clock":"any","codes":[],"duration":false,"guesses_codes":true},"target_scale":1.0,)"
      R"("target_shape":{"heaps":[],"least":null,"most":null,"step":0.0,"warp":null},)"
      R"("task":"classification","training_names":["y","size","ok"],"version":2})";
  // Later versions only add keys. That classes are not read as numbers changes no prediction.
  const Fitted fitted(kTraining);
  const std::string now = serialise(fitted.encoding);
  for (const auto& change :
       nlohmann::json::diff(nlohmann::json::parse(stored), nlohmann::json::parse(now)))
    EXPECT_TRUE(change["op"] == "add" || change["path"] == "/version" ||
                change["path"] == "/target_reading/guesses_codes")
        << change;
  EXPECT_EQ(serialise(parse_encoding(now)), now);
  EXPECT_EQ(
      encode(parse_encoding(stored, legacy::upgrade_encoding), fitted.table, fitted.problem.rows).x,
      fitted.data.x);
}

TEST(StoredEncoding, Version1TakesAnUnknownCellForTheAverageAsItAlwaysDid) {
  const Table table = read("size,ok\nNA,maybe\n4,true\n");
  const Dataset data = encode(parse_encoding(kStored, legacy::upgrade_encoding), table, {0, 1});
  EXPECT_THAT(data.x, ElementsAre(0, 0.75, 2, 1));
  EXPECT_TRUE(data.unknown.empty());
}

TEST(StoredEncoding, DamageIsRefused) {
  const auto changed = [](const std::string& from, const std::string& to) {
    std::string json = kStored;
    return refusal([&] {
      parse_encoding(json.replace(json.find(from), from.size(), to), legacy::upgrade_encoding);
    });
  };
  EXPECT_THAT(changed("\"scale\":1.0", "\"scale\":0"), Mentions("'scale'"));
  EXPECT_THAT(changed("2.0", "\"2\""), Mentions("'centre'"));
  EXPECT_THAT(changed("number", "image"), Mentions("'kind'"));
  EXPECT_THAT(changed("0.25,", ""), Mentions("'shares'"));
  EXPECT_THAT(changed("dog", "cat"), Mentions("'classes'"));
  EXPECT_THAT(changed("\"name\":\"ok\"", "\"name\":\"y\""), Mentions("'columns'"));
  EXPECT_THAT(changed("\"version\":1", "\"version\":5"), Mentions("newer"));
  EXPECT_THAT(changed("}]", "}"), Mentions("not JSON"));
  EXPECT_THAT(changed("{", std::string(100'000, '[')), Mentions("nested"));
}

}  // namespace
}  // namespace hfhr::features
