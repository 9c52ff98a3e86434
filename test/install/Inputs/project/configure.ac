AC_INIT([notes], [1])
AC_PROG_CC
AC_CHECK_FUNC([malloc], [], [AC_MSG_ERROR([cannot link malloc])])
AC_RUN_IFELSE([AC_LANG_PROGRAM([#include <stdlib.h>], [free(malloc(1));])],
              [], [AC_MSG_ERROR([cannot run a program])])
AC_CONFIG_FILES([Makefile])
AC_OUTPUT
