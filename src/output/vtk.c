#include "output/vtk.h"

#include "base/memory.h"
#include "base/text.h"
#include "comm/world.h"
#include "output/file.h"
#include "output/piece.h"
#include "probe/region.h"

#include <limits.h>
#include <string.h>

struct dd_vtk {
    char *base;
    bool series;
    int frames;    /* written so far */
    double *times; /* [frames + 1]: theirs, and that of the one being written */
    dd_vtu piece;
};

enum { INDEX = -1, COLLECTION = -2 };

typedef struct {
    char text[PATH_MAX + 64]; /* a base that is cut short here is too long for the system anyway */
} file_name;

/* The piece of a rank, the INDEX of a frame's pieces, or the COLLECTION of frames. */
static file_name name_of(const dd_vtk *vtk, int frame, int part)
{
    char number[16] = "", ending[24];
    if (vtk->series && part != COLLECTION)
        snprintf(number, sizeof number, "_%04d", frame);
    snprintf(ending, sizeof ending, part == INDEX ? ".pvtu" : part == COLLECTION ? ".pvd" : ".%d.vtu", part);
    file_name name;
    snprintf(name.text, sizeof name.text, "%.*s%s%s", PATH_MAX, vtk->base, number, ending);
    return name;
}

/* Files refer to one another within their folder, so that it can be moved. */
static const char *without_folder(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

/* XML cannot hold control characters or stray bytes at all. */
static bool fits_xml(const char *text)
{
    while ((unsigned char)*text >= ' ' && dd_utf8_length(text) > 0)
        text += dd_utf8_length(text);
    return *text == '\0';
}

/* The end of a tag whose last attribute names a file. */
static void put_reference(FILE *out, file_name name)
{
    for (const char *c = without_folder(name.text); *c; c++)
        fprintf(out, strchr("&<>\"", *c) ? "&#%d;" : "%c", *c);
    fputs("\"/>\n", out);
}

static void put_index(FILE *out, const void *content)
{
    const dd_vtk *vtk = content;
    dd_put_vtk_header(out, "PUnstructuredGrid");
    fputs("<PUnstructuredGrid GhostLevel=\"0\">\n", out);
    dd_put_piece_arrays(out, &vtk->piece);
    for (int rank = 0; rank < dd_ranks(); rank++) {
        fputs("  <Piece Source=\"", out);
        put_reference(out, name_of(vtk, vtk->frames, rank));
    }
    fputs("</PUnstructuredGrid>\n</VTKFile>\n", out);
}

static void put_collection(FILE *out, const void *content)
{
    const dd_vtk *vtk = content;
    dd_put_vtk_header(out, "Collection");
    fputs("<Collection>\n", out);
    for (int frame = 0; frame <= vtk->frames; frame++) {
        fprintf(out, "  <DataSet timestep=\"%.15g\" part=\"0\" file=\"", vtk->times[frame]);
        put_reference(out, name_of(vtk, frame, INDEX));
    }
    fputs("</Collection>\n</VTKFile>\n", out);
}

static void drop_extension(char *base)
{
    char *dot = strrchr(base, '.');
    if (dot && (strcmp(dot, ".pvtu") == 0 || strcmp(dot, ".vtu") == 0 || strcmp(dot, ".pvd") == 0))
        *dot = '\0';
}

dd_vtk *dd_vtk_open(const char *base, bool series, dd_error *err)
{
    dd_vtk *vtk = dd_alloc(1, sizeof *vtk);
    *vtk = (dd_vtk){.base = dd_copy_text(base), .series = series};
    drop_extension(vtk->base);
    const char *name = without_folder(vtk->base);
    if (!*name || strcmp(name, ".") == 0 || strcmp(name, "..") == 0)
        dd_fail(err, DD_BAD_INPUT, "output.vtk = '%s' names a folder; add a name for the files, as in out/u", base);
    else if (!fits_xml(name))
        dd_fail(err, DD_BAD_INPUT, "output.vtk: VTK files can only refer to names in printable UTF-8; choose another");
    if (dd_rank() == 0 && series)
        dd_file_check(name_of(vtk, 0, COLLECTION).text, err);
    if (dd_rank() == 0)
        dd_file_check(name_of(vtk, 0, INDEX).text, err);
    dd_file_check(name_of(vtk, 0, dd_rank()).text, err);
    if (dd_agree(err) == DD_OK)
        return vtk;
    dd_vtk_close(vtk);
    return NULL;
}

/* Nothing is renamed until all is written, and a file only after those that it refers to. */
static void write_frame(const dd_vtk *vtk, dd_error *err)
{
    dd_file *piece = dd_file_write(name_of(vtk, vtk->frames, dd_rank()).text, dd_put_piece, &vtk->piece, err);
    dd_file *index = NULL, *collection = NULL;
    if (dd_rank() == 0)
        index = dd_file_write(name_of(vtk, vtk->frames, INDEX).text, put_index, vtk, err);
    if (dd_rank() == 0 && vtk->series)
        collection = dd_file_write(name_of(vtk, 0, COLLECTION).text, put_collection, vtk, err);
    dd_agree(err);
    dd_file_commit(piece, err);
    dd_agree(err);
    dd_file_commit(index, err);
    dd_file_commit(collection, err);
    dd_agree(err);
}

dd_status dd_vtk_write(dd_vtk *vtk, double time, int subdomains, dd_draw *draw, void *context, dd_error *err)
{
    dd_region_begin(DD_REGION_OUTPUT);
    DD_GROW(vtk->times, vtk->frames + 1);
    vtk->times[vtk->frames] = time;
    dd_picture *pictures;
    DD_NEW(pictures, subdomains);
    for (int s = 0; s < subdomains; s++)
        draw(context, s, &pictures[s]);
    vtk->piece = (dd_vtu){.rank = dd_rank(), .count = subdomains, .pictures = pictures};
    dd_world_barrier(); /* a rank that runs out of memory ends the job before any has a file to leave behind */

    dd_error own = {0};
    write_frame(vtk, &own);
    if (own.status == DD_OK)
        vtk->frames++;
    else
        dd_fail(err, own.status, "%s", own.message);

    for (dd_picture *p = pictures; p < pictures + subdomains; p++)
        DD_FREE_ALL(p->xyz, p->connectivity, p->u, p->exact, p->flux);
    dd_free(pictures);
    dd_region_end(DD_REGION_OUTPUT);
    return err->status;
}

void dd_vtk_close(dd_vtk *vtk)
{
    if (!vtk)
        return;
    dd_free(vtk->base);
    dd_free(vtk->times);
    dd_free(vtk);
}
