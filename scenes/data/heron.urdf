<?xml version="1.0"?>
<!-- Six joints and a gripper with two fingers. Its reach is 0.9 m from the shoulder. -->
<robot name="heron">
  <link name="base">
    <collision>
      <origin xyz="0 0 0.032"/>
      <geometry><cylinder radius="0.1" length="0.06"/></geometry>
    </collision>
  </link>
  <link name="turret">
    <collision>
      <origin xyz="0 0 0.05"/>
      <geometry><cylinder radius="0.065" length="0.1"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.13" rpy="1.5707963 0 0"/>
      <geometry><cylinder radius="0.06" length="0.15"/></geometry>
    </collision>
  </link>
  <link name="upper_arm">
    <collision>
      <origin xyz="0 0 0.2"/>
      <geometry><box size="0.065 0.085 0.36"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.4" rpy="1.5707963 0 0"/>
      <geometry><cylinder radius="0.05" length="0.12"/></geometry>
    </collision>
  </link>
  <link name="forearm">
    <collision>
      <origin xyz="0 0 0.085"/>
      <geometry><cylinder radius="0.038" length="0.17"/></geometry>
    </collision>
  </link>
  <link name="sleeve">
    <collision>
      <origin xyz="0 0 0.085"/>
      <geometry><cylinder radius="0.031" length="0.17"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.19" rpy="1.5707963 0 0"/>
      <geometry><cylinder radius="0.035" length="0.085"/></geometry>
    </collision>
  </link>
  <link name="wrist">
    <collision>
      <origin xyz="0 0 0.035"/>
      <geometry><cylinder radius="0.027" length="0.07"/></geometry>
    </collision>
  </link>
  <link name="hand">
    <collision>
      <origin xyz="0 0 0.0175"/>
      <geometry><box size="0.045 0.11 0.035"/></geometry>
    </collision>
  </link>
  <link name="left_finger">
    <collision>
      <origin xyz="0 0.005 0.035"/>
      <geometry><box size="0.02 0.01 0.07"/></geometry>
    </collision>
  </link>
  <link name="right_finger">
    <collision>
      <origin xyz="0 -0.005 0.035"/>
      <geometry><box size="0.02 0.01 0.07"/></geometry>
    </collision>
  </link>
  <link name="tool"/>
  <joint name="waist" type="revolute">
    <parent link="base"/>
    <child link="turret"/>
    <origin xyz="0 0 0.065"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.1" upper="3.1" velocity="2" effort="50"/>
  </joint>
  <joint name="shoulder" type="revolute">
    <parent link="turret"/>
    <child link="upper_arm"/>
    <origin xyz="0 0 0.13"/>
    <axis xyz="0 1 0"/>
    <limit lower="-1.9" upper="1.9" velocity="2" effort="50"/>
  </joint>
  <joint name="elbow" type="revolute">
    <parent link="upper_arm"/>
    <child link="forearm"/>
    <origin xyz="0 0 0.4"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.5" upper="2.5" velocity="2.5" effort="50"/>
  </joint>
  <joint name="twist" type="revolute">
    <parent link="forearm"/>
    <child link="sleeve"/>
    <origin xyz="0 0 0.17"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.1" upper="3.1" velocity="3" effort="50"/>
  </joint>
  <joint name="bend" type="revolute">
    <parent link="sleeve"/>
    <child link="wrist"/>
    <origin xyz="0 0 0.19"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2" upper="2" velocity="3" effort="50"/>
  </joint>
  <joint name="spin" type="continuous">
    <parent link="wrist"/>
    <child link="hand"/>
    <origin xyz="0 0 0.07"/>
    <axis xyz="0 0 1"/>
    <limit velocity="3.5" effort="50"/>
  </joint>
  <joint name="grip" type="prismatic">
    <parent link="hand"/>
    <child link="left_finger"/>
    <origin xyz="0 0 0.035"/>
    <axis xyz="0 1 0"/>
    <limit lower="0" upper="0.04" velocity="0.1" effort="50"/>
  </joint>
  <joint name="grip_mirror" type="prismatic">
    <parent link="hand"/>
    <child link="right_finger"/>
    <origin xyz="0 0 0.035"/>
    <axis xyz="0 -1 0"/>
    <limit lower="0" upper="0.04" velocity="0.1" effort="50"/>
    <mimic joint="grip"/>
  </joint>
  <joint name="tool_point" type="fixed">
    <parent link="hand"/>
    <child link="tool"/>
    <origin xyz="0 0 0.085"/>
  </joint>
</robot>
