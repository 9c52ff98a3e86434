#!/bin/sh
# A small history whose hashes depend on nothing outside this script.
set -eu
export GIT_CONFIG_GLOBAL=/dev/null GIT_CONFIG_NOSYSTEM=1
export GIT_AUTHOR_NAME=test GIT_AUTHOR_EMAIL=test@example.invalid
export GIT_COMMITTER_NAME=test GIT_COMMITTER_EMAIL=test@example.invalid
export GIT_AUTHOR_DATE='1000000000 +0000' GIT_COMMITTER_DATE='1000000000 +0000'

git init -q -b main origin
cd origin
for step in 1 2 3 4 5 6 7 8 9 10; do
  seq "$step" 3 30000 >shared.txt
  seq 1 "$step" 20000 >"file$step.txt"
  git add .
  git commit -q -m "Step $step"
done
git checkout -q -b side HEAD~5
echo appended >>file1.txt
git commit -q -a -m Side
git checkout -q main
git merge -q --no-edit side
git repack -q -a -d -f --threads=4
git clone -q --no-local . ../clone
cd ../clone
git fsck --strict --no-progress
echo "commits $(git rev-list --count HEAD)"
echo "head $(git rev-parse HEAD)"
git diff --stat HEAD~10 HEAD -- 'file*'
git log --patch | git hash-object --stdin
git blame file1.txt | git hash-object --stdin
git grep --threads=4 -c 777
