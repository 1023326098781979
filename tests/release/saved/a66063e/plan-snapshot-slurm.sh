#!/bin/sh
# Limits hold only with AccountingStorageEnforce=limits in slurm.conf, and a gres/ or license/
# limit only if AccountingStorageTRES lists it. mem is in MiB, and -1 removes a limit.
# A QOS with its own group limit on a resource displaces these limits on it for its jobs.
set -eu
exists() {
  [ -n "$(sacctmgr -nP show assoc account="$1" ${2:-} cluster=lab format=account)" ]
}
sacctmgr -i add account name=speech cluster=lab || exists speech
sacctmgr -i modify account name=speech cluster=lab set GrpTRES=cpu=16,mem=65536,gres/gpu=3,gres/gpu:a100=2,gres/gpu:t4=1
sacctmgr -i add account name=vision cluster=lab || exists vision
sacctmgr -i modify account name=vision cluster=lab set GrpTRES=cpu=48,mem=196608,gres/gpu=2,gres/gpu:a100=2,gres/gpu:t4=0
