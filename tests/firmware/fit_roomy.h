/* Put before the example fit, this gives it the workspace that is left of 64 KiB of RAM. */

#define WORK_BYTES (55 * 1024)
