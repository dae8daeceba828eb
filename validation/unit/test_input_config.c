/* Settings: values and their checks, defaults, methods' options, printing, and the command line. */
#include "input/input.h"
#include "input/keys.h"
#include "test_input.h"

static void set(dd_config *config, const char *key, const char *value)
{
    dd_error err = {0};
    if (dd_config_set(config, key, value, "command line", &err) != DD_OK)
        fail_msg("%s", err.message);
}

static void values_are_read(void **state)
{
    static const struct {
        const char *key, *typed, *kept;
        int count;
        double items[4];
    } cases[] = {{"mesh.cells", "64x32", "64 32", 2, {64, 32}},
                 {"Mesh.CELLS", " 64 X 2^5 x1e9 ", "64 32 1000000000", 3, {64, 32, 1e9}},
                 {"mesh.cells", "'64,32'", "64 32", 2, {64, 32}},
                 {"problem.domain", "0 2*pi -1 1", "0 2*pi -1 1", 4, {0, 2 * DD_PI, -1, 1}},
                 {"problem.domain", "0,1,0,2", "0,1,0,2", 4, {0, 1, 0, 2}},
                 {"decomposition.cuts_x", "1/4 3 - 1 2 * -3", "1/4 3 - 1 2 * -3", 3, {0.25, 2, -6}},
                 {"decomposition.cuts_x", "0, max(1,2) exp(0)", "0, max(1,2) exp(0)", 3, {0, 2, 1}},
                 {"decomposition.cuts_x", "0.25,0.5", "0.25,0.5", 2, {0.25, 0.5}},
                 {"problem.neumann_sides", "Top, LEFT", "top, left", 2, {3, 0}},
                 {"solver.tolerance", "1D-3", "1D-3", 1, {1e-3}},
                 {"solver.restart", "0.1*3*10", "0.1*3*10", 1, {3}},
                 {"method.symmetry", "-1", "-1", 1, {-1}},
                 {"method.hybrid", "Yes", "true", 1, {1}},
                 {"method.coarse", "NONE", "none", 1, {0}},
                 {"output.vtk", "\"My \"\"Run\"\"\"", "My \"Run\"", 0, {0}}};
    (void)state;
    dd_config *config = dd_config_create();
    for (int i = 0; i < DD_LENGTH(cases); i++) {
        const double *items;
        set(config, cases[i].key, cases[i].typed);
        assert_string_equal(dd_config_text(config, cases[i].key), cases[i].kept);
        assert_int_equal(dd_config_list(config, cases[i].key, &items), cases[i].count);
        for (int k = 0; k < cases[i].count; k++)
            assert_near(cases[i].typed, items[k], cases[i].items[k], 0);
    }
    set(config, "method.beta", "Auto");
    assert_true(dd_config_is(config, "method.beta", "auto") && isnan(dd_config_number(config, "method.beta")));
    assert_true(dd_config_flag(config, "method.hybrid") && !dd_config_flag(config, "run.roofline"));
    assert_int_equal(dd_config_integer(config, "method.symmetry"), -1);
}

static void bad_values_are_refused(void **state)
{
    static const char *const cases[][3] = {
        {"mesh.cell", "8 8", "did you mean mesh.cells?"},
        {"solver.tol", "1", "did you mean solver.tolerance?"},
        {"method.overlap", "1", "did you mean decomposition.overlap?"},
        {"problem.diffusion_yx", "1", "did you mean problem.diffusion_xy?"},
        {"method.name", "schwartz", "did you mean schwarz?"},
        {"problem.neumann_sides", "left up", "unknown word 'up'"},
        {"mesh.cells", "64", "mesh.cells = 64 (command line): expected 2 or 3 integers"},
        {"mesh.cells", "1e9+1 4", "in [1, 1000000000]"},
        {"mesh.cells", "0 4", "in [1, "},
        {"mesh.cells", "4.5 4", "integers"},
        {"mesh.cells", "4,,4", "item is missing"},
        {"mesh.cells", "4x4x", "item is missing"},
        {"mesh.cells", "1,024", "leading zero"},
        {"mesh.cells", "1 024 512", "leading zero"},
        {"problem.domain", "0 0,5 1", "decimal comma"},
        {"problem.domain", "0 1 0 1 0", "found 5"},
        {"decomposition.cuts_x", "0,5", "decimal comma"},
        {"solver.tolerance", "0,001", "decimal comma"},
        {"solver.max_iterations", "10.000", "thousands"},
        {"solver.tolerance", "0", "> 0"},
        {"solver.tolerance", "1/0", "not finite"},
        {"solver.tolerance", "x", "not constant"},
        {"solver.tolerance", "auto", "> 0"},
        {"solver.tolerance", "", "value is missing"},
        {"decomposition.overlap", "none", "an integer"},
        {"method.theta", "2", "in (0, 2)"},
        {"method.gamma", "0.5", "in (0.5, 1], or auto"},
        {"method.symmetry", "0", "1 or -1"},
        {"method.hybrid", "maybe", "true or false"},
        {"problem.exact", "sin(", "column 5"},
        {"output.vtk", "\"open", "not closed"},
        {"output.vtk", "'a' b", "follows the closing quote"},
        {"output.vtk", "a\nb", "byte 0x0a"}};
    (void)state;
    dd_config *config = dd_config_create();
    char *before = printed(config);
    for (int i = 0; i < DD_LENGTH(cases); i++) {
        dd_error err = {0};
        assert_int_equal(dd_config_set(config, cases[i][0], cases[i][1], "command line", &err), DD_BAD_INPUT);
        assert_refused(&err, cases[i][1], cases[i][2]);
    }
    char *after = printed(config);
    assert_string_equal(after, before);
    free(before);
    free(after);
}

static void later_settings_replace_and_unset(void **state)
{
    (void)state;
    dd_config *config =
        config_of("mesh.cells=8 8\nproblem.diffusion_xy=0.1\nproblem.exact=x\noutput.vtk=a\nrun.threads=2");
    assert_false(dd_config_has(config, "problem.diffusion"));
    set(config, "mesh.cells_per_subdomain", "4 4");
    set(config, "problem.diffusion", "2");
    set(config, "problem.exact", "");
    set(config, "output.vtk", "None");
    set(config, "run.threads", "");
    static const char *const gone[] = {"mesh.cells", "problem.diffusion_xy", "problem.exact", "output.vtk",
                                       "run.threads"};
    for (int i = 0; i < DD_LENGTH(gone); i++)
        assert_false(dd_config_has(config, gone[i]) || dd_config_given(config, gone[i]));
    set(config, "problem.diffusion_xx", "3");
    set(config, "problem.diffusion_xx", "none");
    assert_string_equal(dd_config_text(config, "problem.diffusion"), "1");

    dd_config_default(config, "run.threads", "%d", 3);
    dd_config_default(config, "mesh.cells_per_subdomain", "9 9");
    assert_int_equal(dd_config_integer(config, "run.threads"), 3);
    assert_false(dd_config_given(config, "run.threads"));
    assert_string_equal(dd_config_text(config, "mesh.cells_per_subdomain"), "4 4");
    dd_config_resolve(config, "mesh.cells_per_subdomain", "%dx%d", 5, 6);
    assert_string_equal(dd_config_text(config, "mesh.cells_per_subdomain"), "5 6");
}

static void a_method_takes_its_own_keys(void **state)
{
    static const dd_option options[] = {{"method.element", "q1|dg"},
                                        {"method.sweep", "additive|multiplicative"},
                                        {"method.theta", "0.5"},
                                        {"method.gamma_it", ""},
                                        {NULL, NULL}};
    (void)state;
    dd_error err = {0};
    dd_config *config = config_of("[method]\nelement = dg\nbeta = 3\ntheta = 0.7");
    listener ear = start_listening();
    dd_config_adopt(config, "lions", options, &err);
    assert_string_equal(stop_listening(&ear),
                        "minidd: warning: method.beta (a.ini:3) is ignored: method lions does not use it\n");
    assert_int_equal(err.status, DD_OK);
    assert_true(dd_config_is(config, "method.element", "dg") && dd_config_is(config, "method.sweep", "additive"));
    assert_near("theta", dd_config_number(config, "method.theta"), 0.7, 0);
    assert_false(dd_config_has(config, "method.beta") || dd_config_has(config, "method.gamma_it"));
    set(config, "method.element", "cr");
    dd_config_adopt(config, "lions", options, &err);
    assert_refused(&err, "cr", "method.element = cr (command line): method lions allows q1 or dg");
}

/* Often, but not always, a good value. */
static void set_at_random(dd_config *config, const dd_key *key)
{
    static const char *const pieces[] = {"1",    "1",    "2",    "1/2",  "*3",       " 4",       ", 5",     "x2", "*X",
                                         "true", "auto", "none", "left", "#",        ";",        " # ",     "\"", "'",
                                         "=",    "[",    "\\",   "\t",   u8"\u00a0", u8"\u201c", u8"\u00e9"};
    char text[64] = "", *end = text;
    for (int count = 1 + below(4); count > 0; count--)
        end = stpcpy(end, pieces[below(key->type == DD_KEY_TEXT ? DD_LENGTH(pieces) : 13)]);
    dd_error err = {0};
    dd_config_set(config, key->name, text, "command line", &err);
}

static void printed_settings_read_back_the_same(void **state)
{
    (void)state;
    for (int trial = 0; trial < 200; trial++) {
        dd_config *config = dd_config_create();
        for (int i = 0; i < 300; i++)
            set_at_random(config, &dd_keys[below(dd_key_count)]);
        char *deck = printed(config);
        dd_config *again = config_of(deck);
        for (const dd_key *key = dd_keys; key < dd_keys + dd_key_count; key++) {
            const char *text = dd_config_text(config, key->name);
            assert_true(text ? dd_config_is(again, key->name, text) : !dd_config_has(again, key->name));
        }
        free(deck);
    }
}

static void what_follows_from_a_competing_key_is_printed_as_a_comment(void **state)
{
    (void)state;
    dd_config *config = config_of("mesh.cells_per_subdomain = 4 4");
    dd_config_default(config, "mesh.cells", "8 8");
    char *deck = printed(config);
    assert_non_null(strstr(deck, "[mesh]\n# cells = 8 8\ncells_per_subdomain = 4 4\n"));
    free(deck);
}

/* Splits the line at its spaces; the command is good until the next call. */
static dd_status parse_line(dd_command *command, const char *line, dd_error *err)
{
    static char words[200], *argv[20];
    int argc = 0;
    snprintf(words, sizeof words, "minidd %s", line);
    for (char *rest = words; rest;)
        argv[argc++] = strsep(&rest, " ");
    return dd_command_parse(command, argc, argv, err);
}

static void the_command_line_is_read(void **state)
{
    static const char *const mistakes[][2] = {{"--dryrun", "did you mean --dry-run?"},
                                              {"--mesh.cells=4x4", "without dashes"},
                                              {"--json", "needs a file"},
                                              {"--json --dry-run", "needs a file"},
                                              {"--json mesh.cells=4x4", "needs a file"},
                                              {"a.ini b.ini", "two decks"},
                                              {"mesh.cells=4 4", "put quotes"},
                                              {"mesh.cells = 4x4", "without spaces"},
                                              {"--dry-run --version", "one action"}};
    (void)state;
    dd_error err = {0};
    dd_command command;
    dd_config *config = dd_config_create();
    assert_int_equal(parse_line(&command, "run.threads=2 runs/k=1.ini --json - --dry-run run.threads=3", &err), DD_OK);
    assert_int_equal(command.action, DD_DRY_RUN);
    assert_string_equal(command.deck, "runs/k=1.ini");
    assert_string_equal(command.json, "-");
    assert_int_equal(dd_command_apply(&command, config, &err), DD_OK);
    assert_int_equal(dd_config_integer(config, "run.threads"), 3);
    assert_int_equal(parse_line(&command, "--json=k=1.json --list-keys -h", &err), DD_OK);
    assert_true(command.action == DD_HELP && !command.deck);
    assert_string_equal(command.json, "k=1.json");
    for (int i = 0; i < DD_LENGTH(mistakes); i++) {
        err = (dd_error){0};
        parse_line(&command, mistakes[i][0], &err);
        assert_refused(&err, mistakes[i][0], mistakes[i][1]);
    }
}

static void every_key_is_documented_and_accepts_its_default(void **state)
{
    void (*const printers[])(FILE *) = {dd_print_help, dd_print_keys};
    (void)state;
    dd_config *config = dd_config_create();
    for (int i = 0; i < DD_LENGTH(printers); i++) {
        char *text;
        size_t length;
        FILE *out = open_memstream(&text, &length);
        printers[i](out);
        fclose(out);
        for (const dd_key *key = dd_keys; key < dd_keys + dd_key_count; key++) {
            assert_non_null(strstr(text, key->name));
            assert_ptr_equal(dd_key_find(key->name), key);
            assert_true(!(key->traits & DD_PER_METHOD) || (!key->fallback && strstr(key->help, "Default: ")));
            if (key->fallback)
                set(config, key->name, key->fallback);
        }
        free(text);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(values_are_read),
                                       cmocka_unit_test(bad_values_are_refused),
                                       cmocka_unit_test(later_settings_replace_and_unset),
                                       cmocka_unit_test(a_method_takes_its_own_keys),
                                       cmocka_unit_test(printed_settings_read_back_the_same),
                                       cmocka_unit_test(what_follows_from_a_competing_key_is_printed_as_a_comment),
                                       cmocka_unit_test(the_command_line_is_read),
                                       cmocka_unit_test(every_key_is_documented_and_accepts_its_default)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
