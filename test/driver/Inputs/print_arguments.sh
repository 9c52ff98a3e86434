#!/bin/sh
# Stands in for a compiler: prints its name and its arguments, each in brackets.
printf '[%s]' "${0##*/}" "$@"
echo
