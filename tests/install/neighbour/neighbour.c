/* Linked into a program, this has the other Rust archive unwind before `main` runs. */

#include <stdlib.h>

int neighbour_catches_a_panic(void);

__attribute__((constructor)) static void unwind(void) {
    if (!neighbour_catches_a_panic()) exit(EXIT_FAILURE);
}
