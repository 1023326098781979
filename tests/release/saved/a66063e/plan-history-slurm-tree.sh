#!/bin/sh
# Limits hold only with AccountingStorageEnforce=limits in slurm.conf, and a gres/ or license/
# limit only if AccountingStorageTRES lists it. mem is in MiB, and -1 removes a limit.
# A QOS with its own group limit on a resource displaces these limits on it for its jobs.
set -eu
cluster=$(scontrol show config | sed -n 's/^ClusterName *= *//p')
: "${cluster:?scontrol names no cluster}"
exists() {
  [ -n "$(sacctmgr -nP show assoc account="$1" ${2:-} cluster="$cluster" format=account)" ]
}
sacctmgr -i add account name=robots cluster="$cluster" || exists robots
sacctmgr -i modify account name=robots cluster="$cluster" set GrpTRES=gres/gpu=12
sacctmgr -i add account name=search cluster="$cluster" || exists search
sacctmgr -i modify account name=search cluster="$cluster" set GrpTRES=gres/gpu=14
sacctmgr -i add account name=research cluster="$cluster" || exists research
sacctmgr -i modify account name=research cluster="$cluster" set GrpTRES=gres/gpu=19
sacctmgr -i add account name=speech cluster="$cluster" parent=research || exists speech
exists speech parent=research || sacctmgr -i modify account name=speech cluster="$cluster" set parent=research
sacctmgr -i modify account name=speech cluster="$cluster" set GrpTRES=gres/gpu=10
sacctmgr -i add account name=vision cluster="$cluster" parent=research || exists vision
exists vision parent=research || sacctmgr -i modify account name=vision cluster="$cluster" set parent=research
sacctmgr -i modify account name=vision cluster="$cluster" set GrpTRES=gres/gpu=9
