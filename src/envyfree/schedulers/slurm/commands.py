"""The commands whose output a plan reads."""

SCONTROL = "scontrol show nodes"
SINFO = "sinfo -N -o '%N|%P|%T|%c|%m|%G|%f'"
SQUEUE = "squeue --json"
SACCT = (
    "SLURM_TIME_FORMAT=%s SLURM_BITSTR_LEN=0 sacct -a -X -D -P --noconvert -S now-30days -E now "
    "-o JobID,JobIDRaw,Cluster,Account,Partition,Submit,Eligible,Start,End,State,NNodes,NodeList,"
    "ReqTRES,AllocTRES,Suspended"
)
ASSOC = (
    "sacctmgr -P show assoc format=Cluster,Account,User,Partition,ParentName,Share,GrpTRES,GrpJobs"
)
