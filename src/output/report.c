#include "output/report.h"

#include "comm/world.h"
#include "output/figures.h"
#include "output/file.h"

#include <errno.h>
#include <string.h>

dd_status dd_report_check(const char *json, dd_error *err)
{
    if (json && dd_rank() == 0)
        dd_file_check(json, err);
    return dd_agree(err);
}

/* Writes even if an earlier failure is in err: the record of a failed run, the summary when the disk is full. */
static void put(const char *path, void (*fill)(FILE *, const void *), const dd_figures *figures, dd_error *err)
{
    dd_error own = {0};
    if (dd_file_commit(dd_file_write(path, fill, figures, &own), &own) != DD_OK)
        dd_fail(err, own.status, "%s", own.message);
}

dd_status dd_report(const dd_config *config, const dd_result *result, const char *json, dd_error *err)
{
    dd_figures *figures = dd_figures_collect(config, result);
    if (dd_rank() == 0 && json)
        put(json, dd_put_record, figures, err);
    if (dd_rank() == 0 && !(json && dd_is_stdout(json)))
        put("-", dd_put_summary, figures, err);
    dd_figures_free(figures);
    return dd_agree(err);
}

dd_status dd_flush_stdout(dd_error *err)
{
    errno = 0;
    if (fflush(stdout) != 0 || ferror(stdout))
        dd_fail(err, DD_SYSTEM, "cannot write to standard output: %s", strerror(errno ? errno : EIO));
    return err->status;
}
