#include "base/json.h"
#include "base/memory.h"
#include "model/rig/inputs.h"
#include "model/rig/schema.h"
#include "tests/unit/unit.h"
#include <stdlib.h>

static struct rig *parse(const char *text, const char *const *settings)
{
    struct error error;
    struct rig *rig = rig_parse("lab/rig.ini", text, settings, &error);

    if (!rig)
        fail_msg("%s", error.message);
    return rig;
}

static void assert_refused(const char *text, const char *message)
{
    struct error error = {0};

    assert_null(rig_parse("rig.ini", text, NULL, &error));
    assert_contains(error.message, message);
}

static double number(const struct rig *rig, const char *kind, const char *name, const char *key)
{
    return rig_number(rig_section(rig, kind, name), key);
}

TEST(reads_values_defaults_and_paths)
{
    struct rig *rig = parse("[Source]\r\nDRIVER = Sim ; a note\r\n  rate = 2,5 kHz # indented\r\n"
                            "[channel Thrust.Port]\rinput = \"ai3\"\n[archive]\npath = a.db\n",
                            NULL);

    assert_string_equal(rig_text(rig_section(rig, "source", NULL), "driver"), "sim");
    assert_near(number(rig, "source", NULL, "rate"), 2500, 0);
    assert_near(number(rig, "source", NULL, "block"), 0.01, 0);
    assert_false(rig_has(rig_section(rig, "source", NULL), "block"));
    assert_string_equal(rig_text(rig_section(rig, "channel", "thrust.port"), "input"), "ai3");
    assert_string_equal(rig_text(rig_section(rig, "archive", NULL), "path"), "lab/a.db");
    assert_false(rig_section_exists(rig_section(rig, "zmq", NULL)));
    rig_free(rig);
}

TEST(names_the_line_and_the_cause)
{
    assert_refused("[propeller]\n\ndiamter = 1 m\n",
                   "rig.ini:3: unknown key 'diamter' in [propeller]; the nearest is 'diameter'");
    assert_refused("[water]\nblades = 4\n", "does it belong in [propeller]");
    assert_refused("\n[chanel x]\n",
                   "rig.ini:2: unknown section [chanel]; the nearest is [channel]");
    assert_refused("[propeller]\ndiameter = 250\n",
                   "rig.ini:2: [propeller] diameter: '250' needs a unit");
    assert_refused("[propeller]\ndiameter = 250 N\n", "wrong unit");
    assert_refused("[propeller]\nblades = 4.5\n", "not a whole number");
    assert_refused("[source]\nrate = -1 Hz\n", "must be from");
    assert_refused("[source]\nrate =\n", "has no value");
    assert_refused("[source]\ndriver = nidaq\n", "must be one of comedi|sim|socket");
    assert_refused("[source]\nrate = 1 Hz\nrate = 2 Hz\n",
                   "rig.ini:3: 'rate' is given twice; the first is at rig.ini:2");
    assert_refused("[source]\n[source]\n", "rig.ini:2: this section is given twice");
    assert_refused("rate = 1 Hz\n", "before any [section]");
    assert_refused("[source\n", "']' is missing");
    assert_refused("[source]\nrate 10 kHz\n", "rig.ini:2: expected KEY = VALUE");
    assert_refused("[channel]\n", "needs a name");
    assert_refused("[channel <b>]\n", "must be at most");
    assert_refused("[sim]\nscenario = absent.csv\n",
                   "rig.ini:2: [sim] scenario: absent.csv: No such file");
    assert_refused("[sim]\nscenario = /\n", "Is a directory");
}

TEST(a_long_line_is_whole_or_refused)
{
    char *comment = format_text("[source]\n;%198srate = 1 Hz\n", "");
    char *value = format_text("[run]\ncampaign = a%300sz\n", "");
    char *huge = format_text("[run]\ncampaign = a%5000sz\n", "");
    struct rig *commented = parse(comment, NULL), *valued = parse(value, NULL);

    assert_false(rig_has(rig_section(commented, "source", NULL), "rate"));
    assert_int_equal(strlen(rig_text(rig_section(valued, "run", NULL), "campaign")), 302);
    assert_refused(huge, "rig.ini:2: the line is longer");
    rig_free(commented);
    rig_free(valued);
    free(comment);
    free(value);
    free(huge);
}

TEST(a_comment_within_a_line_starts_after_a_space)
{
    struct rig *rig = parse("[run]\ncampaign: a;b#c\t; note\noperator=;x\npropeller = ; none\n"
                            "\xEF\xBB\xBFtrigger = 'a = b' #\n",
                            NULL);
    const struct rig_section *run = rig_section(rig, "run", NULL);

    assert_string_equal(rig_text(run, "campaign"), "a;b#c");
    assert_string_equal(rig_text(run, "operator"), ";x");
    assert_false(rig_has(run, "propeller"));
    assert_string_equal(rig_text(run, "trigger"), "a = b");
    assert_refused("[run]\ncampaign ; = a\n", "expected KEY = VALUE");
    rig_free(rig);
}

TEST(settings_override_add_and_remove)
{
    const char *const settings[] = {"source.rate=3000", "channel thrust.port.range=5V",
                                    "channel.aux.input=ai7", "source.block=", NULL};
    struct rig *rig = parse("[source]\nrate = 1 Hz\nblock = 1 s\n", settings);

    assert_near(number(rig, "source", NULL, "rate"), 3000, 0);
    assert_near(number(rig, "source", NULL, "block"), 0.01, 0);
    assert_near(number(rig, "channel", "thrust.port", "range"), 5, 0);
    assert_true(rig_has(rig_section(rig, "channel", "aux"), "input"));
    rig_free(rig);
}

TEST(a_replay_takes_the_reduction_from_the_run_and_survives_storage)
{
    const char *const named[] = {"run.campaign=a ; b", NULL}, *const settings[] = {
                                                                  "propeller.blades=3", NULL};
    struct rig *recorded =
        parse("[propeller]\ndiameter = 1 m\nblades = 5\n[source]\nblock = 1 s\n", NULL);
    struct rig *local =
        parse("[propeller]\ndiameter = 2 m\n[channel x]\n[source]\nblock = 2 s\n", named);
    struct error error;
    struct rig *mixed = rig_for_replay(recorded, local, settings, &error);
    json_t *json = rig_to_json(mixed);
    struct rig *stored = rig_from_json(json, NULL, &error);

    assert_near(number(stored, "propeller", NULL, "diameter"), 1, 0);
    assert_near(number(stored, "propeller", NULL, "blades"), 3, 0);
    assert_near(number(stored, "source", NULL, "block"), 2, 0);
    assert_false(rig_section_exists(rig_section(stored, "channel", "x")));
    assert_string_equal(rig_text(rig_section(stored, "run", NULL), "campaign"), "a ; b");
    json_decref(json);
    rig_free(stored);
    rig_free(mixed);
    rig_free(local);
    rig_free(recorded);
}

TEST(a_stored_rig_never_reads_the_disk_for_what_it_named)
{
    json_t *json = json_pack("{ss ss s{ss}}", "path", "/absent/rig.ini", "text",
                             "[sim]\nscenario = a.csv\n", "files", "a.csv", "kept");
    struct error error;
    struct rig *rig = rig_from_json(json, NULL, &error);

    assert_string_equal(rig_file(rig_section(rig, "sim", NULL), "scenario"), "kept");
    json_object_del(json, "files");
    assert_null(rig_from_json(json, NULL, &error));
    assert_contains(error.message, "does not keep a.csv");
    json_decref(json);
    rig_free(rig);
}

TEST(lists_inputs)
{
    struct rig *rig =
        parse("[channel shaft]\ninput = AI2\ninput_b = ai3\n[channel p]\ninput = plc\n[link plc]\n",
              NULL);
    struct rig *wrong = parse("[channel shaft]\ninput = ai\n", NULL);
    struct rig_inputs inputs;
    struct error error;

    assert_true(rig_inputs_list(rig, &inputs, &error));
    assert_int_equal(inputs.count, 3);
    assert_string_equal(inputs.items[1].column, "shaft_b");
    assert_int_equal(inputs.items[1].number, 3);
    assert_int_equal(inputs.items[2].kind, INPUT_LINK);
    assert_false(rig_inputs_list(wrong, &inputs, &error));
    assert_contains(error.message, "rig.ini:2");
    rig_free(rig);
    rig_free(wrong);
}

TEST(every_key_is_defined_once_and_described)
{
    rig_schema_foreach (NULL, group) {
        assert_int_equal(group->naming, rig_schema_next(group->section, NULL)->naming);
        for (const struct rig_key *key = group->keys; key->name; key++)
            if (rig_schema_key(group->section, key->name) != key || !key->help)
                fail_msg("[%s] %s", group->section, key->name);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(reads_values_defaults_and_paths),
        cmocka_unit_test(names_the_line_and_the_cause),
        cmocka_unit_test(a_long_line_is_whole_or_refused),
        cmocka_unit_test(a_comment_within_a_line_starts_after_a_space),
        cmocka_unit_test(settings_override_add_and_remove),
        cmocka_unit_test(a_replay_takes_the_reduction_from_the_run_and_survives_storage),
        cmocka_unit_test(a_stored_rig_never_reads_the_disk_for_what_it_named),
        cmocka_unit_test(lists_inputs),
        cmocka_unit_test(every_key_is_defined_once_and_described),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
