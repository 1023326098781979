"""The commands whose output a plan reads."""

SCONTROL = "scontrol show nodes"
SINFO = "sinfo -N -o '%N|%P|%T|%c|%m|%G|%f'"
SQUEUE = "squeue --json"
SACCT = (
    "SLURM_TIME_FORMAT=%s SLURM_BITSTR_LEN=0 sacct -a -X -D -P --noconvert -S now-42days -E now "
    "-o JobID,JobIDRaw,Cluster,Account,User,Partition,QOS,Timelimit,Submit,Eligible,Start,End,"
    "State,NNodes,NodeList,ReqTRES,AllocTRES,Suspended"
)
ASSOC = (
    "sacctmgr -P show assoc format=Cluster,Account,User,Partition,ParentName,Share,DefaultQOS,"
    "GrpTRES,GrpJobs,MaxJobs,GrpTRESMins,GrpTRESRunMins"
)
QOS = (
    "sacctmgr -P show qos format=Name,Priority,Preempt,PreemptMode,Flags,UsageFactor,LimitFactor,"
    "GrpTRES,GrpJobs,GrpTRESMins,GrpTRESRunMins,MaxTRESPA,MaxJobsPA,MaxTRESPU,MaxJobsPU"
)
CONFIG = "scontrol show config"
PARTITIONS = "scontrol --all show partition"
RESERVATIONS = "scontrol show reservation"
SSHARE = "sshare -a -P"
