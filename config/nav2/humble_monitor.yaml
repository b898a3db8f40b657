# The collision monitor that nav2.launch.py starts on Humble, if your parameters describe none.
# It slows the robot so that its footprint stays a second away from whatever the lidar sees.

collision_monitor:
  ros__parameters:
    base_frame_id: base_link
    odom_frame_id: odom
    source_timeout: 1.0
    observation_sources: [lidar]
    lidar:
      type: scan
      topic: scan
    polygons: [ahead]
    ahead:
      type: polygon
      action_type: approach
      footprint_topic: local_costmap/published_footprint
      time_before_collision: 1.0
      max_points: 4
