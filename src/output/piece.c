#include "output/piece.h"

#include <inttypes.h>
#include <string.h>

typedef enum { XYZ, U, EXACT, ERROR, SUBDOMAIN, RANK, FLUX, CONNECTIVITY, OFFSETS, TYPES, ARRAYS } array;
typedef enum { POINTS, POINT_DATA, CELL_DATA, CELLS, SECTIONS } section;

static const char *const SECTION_TAGS[SECTIONS] = {"Points", "PointData", "CellData", "Cells"};

static const struct {
    section section;
    const char *name, *type;
    int components, bytes; /* of one item */
} LAYOUT[ARRAYS] = {
    [XYZ] = {POINTS, "points", "Float64", 3, 24},          [U] = {POINT_DATA, "u", "Float64", 1, 8},
    [EXACT] = {POINT_DATA, "exact", "Float64", 1, 8},      [ERROR] = {POINT_DATA, "error", "Float64", 1, 8},
    [SUBDOMAIN] = {CELL_DATA, "subdomain", "Int64", 1, 8}, [RANK] = {CELL_DATA, "rank", "Int32", 1, 4},
    [FLUX] = {CELL_DATA, "flux", "Float64", 3, 24},        [CONNECTIVITY] = {CELLS, "connectivity", "Int64", 1, 8},
    [OFFSETS] = {CELLS, "offsets", "Int64", 1, 8},         [TYPES] = {CELLS, "types", "UInt8", 1, 1},
};

static bool present(const dd_vtu *piece, array a)
{
    return a == EXACT || a == ERROR ? piece->pictures->exact != NULL : a != FLUX || piece->pictures->flux != NULL;
}

static dd_global picture_items(const dd_picture *picture, array a)
{
    if (a == CONNECTIVITY)
        return picture->cells * picture->corners;
    return LAYOUT[a].section <= POINT_DATA ? picture->points : picture->cells;
}

static dd_global items(const dd_vtu *piece, array a)
{
    dd_global total = 0;
    for (int s = 0; s < piece->count; s++)
        total += picture_items(&piece->pictures[s], a);
    return total;
}

/* Item i of a picture that has so many points and corners before it in the piece. */
static void get_item(const dd_picture *p, array a, dd_global i, int32_t rank, dd_global points_before,
                     dd_global corners_before, char *item)
{
    static const uint8_t VTK_TYPES[] = {
        [DD_TRIANGLE] = 5, [DD_QUADRILATERAL] = 9, [DD_TETRAHEDRON] = 10, [DD_HEXAHEDRON] = 12};
    if (a == XYZ || a == FLUX)
        memcpy(item, a == XYZ ? p->xyz[i] : p->flux[i], 24);
    else if (a == U || a == EXACT || a == ERROR)
        memcpy(item, &(double){a == U ? p->u[i] : a == EXACT ? p->exact[i] : p->u[i] - p->exact[i]}, 8);
    else if (a == SUBDOMAIN)
        memcpy(item, &p->subdomain, 8);
    else if (a == RANK)
        memcpy(item, &rank, 4);
    else if (a == CONNECTIVITY)
        memcpy(item, &(dd_global){points_before + p->connectivity[i]}, 8);
    else if (a == OFFSETS)
        memcpy(item, &(dd_global){corners_before + (i + 1) * p->corners}, 8);
    else
        memcpy(item, &VTK_TYPES[p->type], 1);
}

/* The length in bytes, then the items of all pictures. */
static void put_array(FILE *out, const dd_vtu *piece, array a)
{
    enum { CHUNK = 512 };
    int size = LAYOUT[a].bytes;
    fwrite(&(uint64_t){items(piece, a) * size}, 8, 1, out);
    dd_global points = 0, corners = 0;
    for (const dd_picture *p = piece->pictures; p < piece->pictures + piece->count; p++) {
        for (dd_global first = 0, total = picture_items(p, a); first < total; first += CHUNK) {
            char chunk[CHUNK * 24];
            int count = (int)DD_MIN(CHUNK, total - first);
            for (int i = 0; i < count; i++)
                get_item(p, a, first + i, piece->rank, points, corners, chunk + i * size);
            fwrite(chunk, size, count, out);
        }
        points += p->points;
        corners += p->cells * p->corners;
    }
}

/* A parallel file declares the same arrays under tags with a P, without their data and without the cells. */
static void put_declarations(FILE *out, const dd_vtu *piece, bool parallel)
{
    const char *prefix = parallel ? "P" : "";
    dd_global offset = 0;
    for (section s = 0; s < (parallel ? CELLS : SECTIONS); s++) {
        fprintf(out, "  <%s%s%s>\n", prefix, SECTION_TAGS[s], s == POINT_DATA ? " Scalars=\"u\"" : "");
        for (array a = 0; a < ARRAYS; a++) {
            if (LAYOUT[a].section != s || !present(piece, a))
                continue;
            fprintf(out, "    <%sDataArray Name=\"%s\" type=\"%s\" NumberOfComponents=\"%d\"", prefix, LAYOUT[a].name,
                    LAYOUT[a].type, LAYOUT[a].components);
            if (!parallel)
                fprintf(out, " format=\"appended\" offset=\"%" PRId64 "\"", offset);
            fputs("/>\n", out);
            offset += 8 + items(piece, a) * LAYOUT[a].bytes;
        }
        fprintf(out, "  </%s%s>\n", prefix, SECTION_TAGS[s]);
    }
}

void dd_put_piece_arrays(FILE *out, const dd_vtu *piece)
{
    put_declarations(out, piece, true);
}

void dd_put_vtk_header(FILE *out, const char *type)
{
    fprintf(out,
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"%s\" version=\"1.0\" byte_order=\"%s\" header_type=\"UInt64\">\n",
            type, __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__ ? "LittleEndian" : "BigEndian");
}

void dd_put_piece(FILE *out, const void *piece)
{
    dd_put_vtk_header(out, "UnstructuredGrid");
    fprintf(out, "<UnstructuredGrid>\n<Piece NumberOfPoints=\"%" PRId64 "\" NumberOfCells=\"%" PRId64 "\">\n",
            items(piece, XYZ), items(piece, TYPES));
    put_declarations(out, piece, false);
    fputs("</Piece>\n</UnstructuredGrid>\n<AppendedData encoding=\"raw\">\n_", out);
    for (array a = 0; a < ARRAYS; a++)
        if (present(piece, a))
            put_array(out, piece, a);
    fputs("\n</AppendedData>\n</VTKFile>\n", out);
}
