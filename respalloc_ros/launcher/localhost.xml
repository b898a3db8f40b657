<?xml version="1.0" encoding="UTF-8"?>
<!-- Fast DDS's profile for a simulated fleet. The discovery range LOCALHOST only stops a process
     from calling out: it would still answer a robot that has this computer as a static peer. -->
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="respalloc_localhost" is_default_profile="true">
    <rtps>
      <builtin>
        <discovery_config>
          <ignoreParticipantFlags>FILTER_DIFFERENT_HOST</ignoreParticipantFlags>
        </discovery_config>
      </builtin>
    </rtps>
  </participant>
</profiles>
