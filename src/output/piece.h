/* piece.h: one rank's pictures in VTK's XML format, as a single unstructured grid with raw binary arrays. No MPI. */
#ifndef DD_PIECE_H
#define DD_PIECE_H

#include "fem/picture.h"

#include <stdio.h>

typedef struct {
    int rank, count;
    dd_picture *pictures; /* [count], at least one */
} dd_vtu;

void dd_put_piece(FILE *out, const void *piece); /* a whole .vtu file */

/* For a .pvtu file: the line that opens a VTK file of this type, and the declarations of the piece's arrays. */
void dd_put_vtk_header(FILE *out, const char *type);
void dd_put_piece_arrays(FILE *out, const dd_vtu *piece);

#endif
