/* resources.c: what Linux lets this process have, and what it has taken. */
#include "probe/machine.h"

#include <fcntl.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

enum { LINE = 1024, PATH = 2 * LINE };

static double peak_before_pause, spoiled_peak;

bool dd_system_text(const char *path, const char *key, char *text, size_t size)
{
    FILE *file = fopen(path, "r");
    if (!file)
        return false;
    char line[LINE];
    bool found = false;
    while (!found && fgets(line, sizeof line, file))
        found = strncmp(line, key, strlen(key)) == 0;
    fclose(file);
    if (found) {
        const char *value = line + strlen(key);
        value += strspn(value, ": \t");
        snprintf(text, size, "%.*s", (int)strcspn(value, "\n"), value);
    }
    return found;
}

/* The number in that column after the key, or NAN: as for `max` and -1, which mean no limit. */
static double read_number(const char *folder, const char *name, const char *key, int column)
{
    char path[PATH + LINE], text[LINE], *at = text, *end;
    snprintf(path, sizeof path, "%s/%s", folder, name);
    if (!dd_system_text(path, key, text, sizeof text))
        return NAN;
    if (column > 0)
        at += strcspn(at, " ");
    double value = strtod(at, &end);
    return end > at && value >= 0 ? value : NAN;
}

static double memory_limit(const char *folder)
{
    return fmin(read_number(folder, "memory.max", "", 0), read_number(folder, "memory.limit_in_bytes", "", 0));
}

static double cpu_limit(const char *folder)
{
    return fmin(read_number(folder, "cpu.max", "", 0) / read_number(folder, "cpu.max", "", 1),
                read_number(folder, "cpu.cfs_quota_us", "", 0) / read_number(folder, "cpu.cfs_period_us", "", 0));
}

/* Lines of /proc/self/cgroup read ID:CONTROLLERS:GROUP. Version 1 mounts each list of controllers in a folder of that
 * name; version 2 has an empty list, and is mounted at the top. */
static double tightest(const char *root, double (*limit_in)(const char *folder))
{
    char path[PATH], line[LINE];
    snprintf(path, sizeof path, "%s/proc/self/cgroup", root);
    FILE *file = fopen(path, "r");
    double limit = INFINITY;
    while (file && fgets(line, sizeof line, file)) {
        char *group = line;
        strsep(&group, ":");
        const char *controllers = strsep(&group, ":");
        for (char *end = group ? group + strcspn(group, "\n") : NULL; end; end = strrchr(group, '/')) {
            *end = '\0';
            snprintf(path, sizeof path, "%s/sys/fs/cgroup/%s%s", root, controllers, group);
            limit = fmin(limit, limit_in(path));
        }
    }
    if (file)
        fclose(file);
    return limit;
}

double dd_cgroup_bytes(const char *root)
{
    return tightest(root, memory_limit);
}

double dd_cpu_quota(const char *root)
{
    return tightest(root, cpu_limit);
}

double dd_available_bytes(const char *root)
{
    return fmin(1024 * read_number(root, "proc/meminfo", "MemAvailable", 0), INFINITY);
}

static double own_bytes(const char *key)
{
    return 1024 * read_number("/proc/self", "status", key, 0);
}

double dd_address_space_left(void)
{
    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY)
        return INFINITY;
    return (double)limit.rlim_cur - fmax(own_bytes("VmSize"), 0);
}

/* Not getrusage, whose peak includes that of the program which started this one. */
double dd_peak_resident_bytes(void)
{
    double peak = own_bytes("VmHWM");
    return peak > spoiled_peak ? fmax(peak, peak_before_pause) : NAN;
}

void dd_peak_pause(void)
{
    peak_before_pause = dd_peak_resident_bytes();
}

/* Writing 5 there makes Linux forget the peak. If it will not, the peak is unknown until the run exceeds it. */
void dd_peak_resume(void)
{
    int file = open("/proc/self/clear_refs", O_WRONLY);
    if (file < 0 || write(file, "5", 1) != 1)
        spoiled_peak = own_bytes("VmHWM");
    if (file >= 0)
        close(file);
}
