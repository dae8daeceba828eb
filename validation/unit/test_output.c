/* JSON, escaping, and what becomes of files when writing fails. */
#include "output/file.h"
#include "output/json.h"

#include <fcntl.h>
#include <glob.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

static char printed[4096];

static FILE *printer(void)
{
    return fmemopen(printed, sizeof printed, "w");
}

static void doubles_read_back_exactly(void **state)
{
    (void)state;
    for (uint64_t bits = 1, i = 0; i < 20000; i++, bits = bits * 6364136223846793005U + 1442695040888963407U) {
        double value, back;
        memcpy(&value, &bits, sizeof value);
        dd_json json = {.out = printer()};
        dd_json_number(&json, NULL, value);
        fclose(json.out);
        back = strtod(printed, NULL);
        if (isfinite(value))
            assert_memory_equal(&back, &value, sizeof value);
        else
            assert_string_equal(printed, "null");
    }
}

static void json_nests_and_escapes(void **state)
{
    (void)state;
    dd_json json = {.out = printer()};
    dd_json_begin(&json, NULL, DD_JSON_OBJECT);
    dd_json_begin(&json, "a", DD_JSON_LINE_LIST);
    dd_json_number(&json, NULL, 0.1);
    dd_json_number(&json, NULL, -INFINITY);
    dd_json_integer(&json, NULL, INT64_MAX);
    dd_json_end(&json);
    /* Valid: é and a smiley. Not: Latin-1, an overlong slash, a surrogate, a cut sequence. */
    dd_json_text(&json, "\"\\\n", "\xc3\xa9\xf0\x9f\x98\x80 \xe9 \xc0\xaf \xed\xa0\x80 \xe2\x82");
    dd_json_end(&json);
    fclose(json.out);
    assert_string_equal(
        printed, "{\n  \"a\": [0.1, null, 9223372036854775807],\n  \"\\\"\\\\\\u000a\": "
                 "\"\xc3\xa9\xf0\x9f\x98\x80 \\u00e9 \\u00c0\\u00af \\u00ed\\u00a0\\u0080 \\u00e2\\u0082\"\n}\n");
}

static int enter_empty_folder(void **state)
{
    *state = strdup("/tmp/minidd-test-XXXXXX");
    return !mkdtemp(*state) || chdir(*state) != 0;
}

/* Fails if a temporary, whose name is hidden, has been left behind. */
static int remove_folder(void **state)
{
    glob_t files = {0};
    glob("*", 0, NULL, &files);
    for (size_t i = 0; i < files.gl_pathc; i++)
        remove(files.gl_pathv[i]);
    globfree(&files);
    int failed = chdir("/") != 0 || rmdir(*state) != 0;
    free(*state);
    return failed;
}

static void put_text(FILE *out, const void *text)
{
    fputs(text, out);
}

static dd_error save(const char *path, const char *text)
{
    dd_error err = {0};
    dd_file_commit(dd_file_write(path, put_text, text, &err), &err);
    return err;
}

static void expect_from(int descriptor, const char *text)
{
    char held[64] = "";
    assert_true(read(descriptor, held, sizeof held - 1) >= 0 && close(descriptor) == 0);
    assert_string_equal(held, text);
}

static void expect_file(const char *path, const char *text)
{
    expect_from(open(path, O_RDONLY), text);
}

static void a_file_changes_only_when_committed(void **state)
{
    (void)state;
    dd_error err = save("f", "old");
    chmod("f", 0640);
    assert_int_equal(dd_file_check("f", &err), DD_OK);
    dd_file *file = dd_file_write("f", put_text, "dropped", &err);
    dd_fail(&err, DD_SYSTEM, "another rank failed");
    dd_file_commit(file, &err);
    expect_file("f", "old");
    assert_int_equal(save("f", "new").status, DD_OK);
    expect_file("f", "new");
    struct stat status;
    assert_true(stat("f", &status) == 0 && (status.st_mode & 0777) == 0640);
}

static void a_failed_write_keeps_the_earlier_file(void **state)
{
    (void)state;
    save("f", "old");
    struct rlimit usual;
    getrlimit(RLIMIT_FSIZE, &usual);
    signal(SIGXFSZ, SIG_IGN);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){4, usual.rlim_max});
    dd_error err = save("f", "much too long");
    setrlimit(RLIMIT_FSIZE, &usual);
    assert_int_equal(err.status, DD_SYSTEM);
    assert_string_equal(err.message, "cannot write 'f': File too large");
    expect_file("f", "old");
}

static void die(FILE *out, const void *text)
{
    put_text(out, text);
    dd_fatal("%s", (const char *)text);
}

static void a_fatal_error_removes_the_temporary(void **state)
{
    (void)state;
    dd_error err = save("f", "old");
    int status = 0;
    if (fork() == 0)
        dd_file_write("f", die, "this one is meant to happen", &err);
    assert_true(wait(&status) > 0 && WIFEXITED(status) && WEXITSTATUS(status) == DD_SYSTEM);
    expect_file("f", "old");
}

static void links_pipes_and_descriptors_stay_what_they_are(void **state)
{
    (void)state;
    struct stat status;
    assert_true(symlink("target", "inner") == 0 && symlink("./inner", "outer") == 0 && mkfifo("pipe", 0600) == 0);
    assert_int_equal(save("outer", "through").status, DD_OK);
    expect_file("target", "through");
    assert_true(lstat("outer", &status) == 0 && S_ISLNK(status.st_mode));

    int reader = open("pipe", O_RDONLY | O_NONBLOCK);
    assert_int_equal(save("pipe", "piped").status, DD_OK);
    expect_from(reader, "piped");

    char path[32];
    int log = open("target", O_WRONLY | O_APPEND);
    snprintf(path, sizeof path, "/dev/fd/%d", log);
    assert_true(save(path, " and on").status == DD_OK && close(log) == 0);
    expect_file("target", "through and on");
}

static void the_check_names_the_cause(void **state)
{
    (void)state;
    char lengthy[400] = "";
    assert_true(mkdir("folder", 0700) == 0 && symlink("loop", "loop") == 0 && save("f", "").status == DD_OK);
    const char *cases[][2] = {{"missing/f", "folder does not exist"},
                              {"missing/", "folder does not exist"},
                              {"folder", "is a folder"},
                              {"f/g", "Not a directory"},
                              {"loop", "symbolic links"},
                              {"", "No such file"},
                              {memset(lengthy, 'x', sizeof lengthy - 1), "too long"}};
    for (int c = 0; c < DD_LENGTH(cases); c++) {
        dd_error err = {0};
        assert_int_equal(dd_file_check(cases[c][0], &err), DD_SYSTEM);
        assert_non_null(strstr(err.message, cases[c][1]));
    }
}

#define IN_FOLDER(test) cmocka_unit_test_setup_teardown(test, enter_empty_folder, remove_folder)

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(doubles_read_back_exactly),    cmocka_unit_test(json_nests_and_escapes),
        IN_FOLDER(a_file_changes_only_when_committed),  IN_FOLDER(a_failed_write_keeps_the_earlier_file),
        IN_FOLDER(a_fatal_error_removes_the_temporary), IN_FOLDER(links_pipes_and_descriptors_stay_what_they_are),
        IN_FOLDER(the_check_names_the_cause),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
