#!/bin/sh
# Stands in for the system's tools under build.sh, and changes nothing. The user
# is not root, and has every package but those whose name starts with "absent".
case ${0##*/} in
  id) echo 1000 ;;
  dpkg-query) case $* in *' absent'*) exit 1 ;; *) echo installed ;; esac ;;
  cmake) echo "CC=${CC:-} CXX=${CXX:-} cmake$(printf ' [%s]' "$@")" ;;
  *) echo "${0##*/} $*" ;;
esac
