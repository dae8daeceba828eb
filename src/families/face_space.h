/* face_space.h: the coarse space `faces` of the Robin iteration. Z has a column for each inner side of each subdomain.
 *
 * GMRES is preconditioned by r -> r + (T Z) E^-1 Z^T r, with E = Z^T (I - T) Z. T Z is stored, so an iteration needs
 * no further local solve. All but creating is collective. */
#ifndef DD_FACE_SPACE_H
#define DD_FACE_SPACE_H

#include "families/transmission.h"
#include "precond/coarse.h"

typedef struct {
    dd_transmission *transmission;
    const dd_index_set *sides; /* of its data */
    const double *one;         /* the data of the function 1; a column is this on its side */
    dd_functions responses;    /* T Z: what a subdomain sends for each of its columns */
    dd_coarse *coarse;
} dd_face_space;

dd_face_space dd_face_space_create(dd_transmission *transmission, const dd_index_set *set, const double *one);

dd_status dd_face_space_factorise(dd_face_space *faces, dd_error *err); /* after the local problems */
void dd_face_space_apply(const dd_face_space *faces, const double *r, double *z);

#endif
