/* Decks: as people save and type them, and what is refused. */
#include "test_input.h"

#include <iconv.h>

static const char clean[] = "[mesh]\ncells = 64 32\n[problem]\nreaction = -x\n[method]\nname = lions\n";

static void assert_same_settings(const char *bytes, size_t length, const char *model)
{
    dd_error err = {0};
    dd_config *config = dd_config_create(), *wanted = config_of(model);
    if (dd_deck_parse(config, "a.ini", bytes, length, &err) != DD_OK)
        fail_msg("%s", err.message);
    char *texts[] = {printed(config), printed(wanted)};
    assert_string_equal(texts[0], texts[1]);
    free(texts[0]);
    free(texts[1]);
}

static void ways_of_typing_give_the_clean_result(void **state)
{
    static const char *const decks[] = {
        "\xef\xbb\xbf[mesh]\r\ncells = 64 32\r\n[problem]\r\nreaction = -x\r\n[method]\r\nname = lions\r\n\x1a",
        "[mesh]\rcells=64x32\r[problem]\rreaction=-x\r[method]\rname=lions",
        "  [ MESH ] ; size\n\tCells\t=\t64,\t32\t\n\n[Problem]#\nREACTION : -x\n[method]\nName = LIONS\n",
        "# \xb5m\nmesh.cells = \"64 32\" # it's \"fine\"\nproblem.reaction = '-x';c\nmethod.name = lions;",
        "[method]\nmesh.cells = 64 32# \xb5m\nproblem.reaction = -x ; 2\n[mesh]\n[method]\nname = lions\n",
        u8"mesh.cells\u00a0= 64 \u00d7 32\n\ufeffproblem.reaction = \u2212x\nmethod.name = \u201clions\u201d\n"};
    (void)state;
    for (int i = 0; i < DD_LENGTH(decks); i++)
        assert_same_settings(decks[i], strlen(decks[i]), clean);
}

static void wide_encodings_are_decoded(void **state)
{
    static const char *const encodings[] = {"UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"};
    static char marked[] = u8"\ufeff[output]\r\nvtk = \u00e9\u6d41\U0001f30a\r\n";
    (void)state;
    for (int i = 0; i < 2 * DD_LENGTH(encodings); i++) {
        char wide[256], *in = marked + (i % 2 ? strlen(u8"\ufeff") : 0), *out = wide;
        size_t left = strlen(in), room = sizeof wide;
        iconv_t converter = iconv_open(encodings[i / 2], "UTF-8");
        assert_int_equal(iconv(converter, &in, &left, &out, &room), 0);
        iconv_close(converter);
        assert_same_settings(wide, out - wide, marked);
    }
}

static void free_text_keeps_its_marks_and_case(void **state)
{
    (void)state;
    dd_config *config = config_of("output.vtk = Runs/it's#2;b # comment\nrun.counters = \"perf::A ; B\" ; comment");
    assert_string_equal(dd_config_text(config, "output.vtk"), "Runs/it's#2;b");
    assert_string_equal(dd_config_text(config, "run.counters"), "perf::A ; B");
}

static void mistakes_are_refused_with_their_line(void **state)
{
    static const char *const cases[][2] = {
        {"\n[slover]", "a.ini:2: unknown section [slover] (did you mean solver?)"},
        {"[mesh", "a.ini:1: '[mesh' is not a section"},
        {"[mesh] cells = 4 4", "not a section"},
        {"cells = 4 4", "did you mean mesh.cells?"},
        {"[mesh]\r\ncells 4 4", "a.ini:2: 'cells 4 4' is not a setting"},
        {"[mesh]\ncells = # later", "mesh.cells (a.ini:2): the value is missing"},
        {"[mesh]\ncells = 4 4\nCELLS = 8 8", "a.ini:3: mesh.cells is given twice, here and on line 2"},
        {"[mesh]\ncells = 4 4\ncells_per_subdomain = 8 8", "mesh.cells on line 2 exclude each other"},
        {"[problem]\ndiffusion_yy = 2\ndiffusion = 1", "problem.diffusion_yy on line 2 exclude each other"},
        {"decomposition.cuts_x = 0.25;0.5", "found ';0.5'"},
        {"time.end = 1,5", "decimal comma"},
        {"output.vtk = r\xe9sultat", "save the text as UTF-8"},
        {"\177ELF\2\1\1", "binary data"},
        {"\xff\xfe[", "binary data"}};
    (void)state;
    for (int i = 0; i < DD_LENGTH(cases); i++) {
        dd_error err = {0};
        dd_config *config = dd_config_create();
        dd_deck_parse(config, "a.ini", cases[i][0], strlen(cases[i][0]), &err);
        assert_refused(&err, cases[i][0], cases[i][1]);
    }
}

static void a_deck_without_settings_draws_a_warning(void **state)
{
    (void)state;
    listener ear = start_listening();
    config_of("");
    assert_non_null(strstr(stop_listening(&ear), "a.ini sets no key"));
}

static void files_are_loaded_or_refused(void **state)
{
    char path[] = "/tmp/minidd-deck-XXXXXX";
    size_t length;
    dd_error err = {0};
    (void)state;
    int file = mkstemp(path);
    assert_int_equal(write(file, clean, strlen(clean)), strlen(clean));
    close(file);
    char *bytes = dd_deck_load(path, &length, &err);
    unlink(path);
    assert_int_equal(length, strlen(clean));
    assert_memory_equal(bytes, clean, length);
    dd_free(bytes);

    const char *const cases[][2] = {{path, "No such file"}, {"/", "Is a directory"}, {"/dev/zero", "limit of 1 MiB"}};
    for (int i = 0; i < DD_LENGTH(cases); i++) {
        err = (dd_error){0};
        assert_null(dd_deck_load(cases[i][0], &length, &err));
        assert_refused(&err, cases[i][0], cases[i][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(ways_of_typing_give_the_clean_result),
                                       cmocka_unit_test(wide_encodings_are_decoded),
                                       cmocka_unit_test(free_text_keeps_its_marks_and_case),
                                       cmocka_unit_test(mistakes_are_refused_with_their_line),
                                       cmocka_unit_test(a_deck_without_settings_draws_a_warning),
                                       cmocka_unit_test(files_are_loaded_or_refused)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
