<?xml version="1.0"?>
<!-- Six joints and a gripper with two fingers. Its reach is 0.9 m from the shoulder. -->
<robot name="heron">
  <link name="base">
    <inertial>
      <origin xyz="0 0 0.032"/>
      <mass value="4"/>
      <inertia ixx="0.011" iyy="0.011" izz="0.02" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0 0 0.032"/>
      <geometry><cylinder radius="0.1" length="0.06"/></geometry>
    </collision>
  </link>
  <link name="turret">
    <inertial>
      <origin xyz="0 0 0.095"/>
      <mass value="3"/>
      <inertia ixx="0.012" iyy="0.01" izz="0.0075" ixy="0" ixz="0" iyz="0"/>
    </inertial>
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
    <inertial>
      <origin xyz="0 0 0.264"/>
      <mass value="3"/>
      <inertia ixx="0.051" iyy="0.05" izz="0.0037" ixy="0" ixz="0" iyz="0"/>
    </inertial>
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
    <inertial>
      <origin xyz="0 0 0.085"/>
      <mass value="1.2"/>
      <inertia ixx="0.0033" iyy="0.0033" izz="0.00087" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0 0 0.085"/>
      <geometry><cylinder radius="0.038" length="0.17"/></geometry>
    </collision>
  </link>
  <link name="sleeve">
    <inertial>
      <origin xyz="0 0 0.126"/>
      <mass value="0.9"/>
      <inertia ixx="0.0041" iyy="0.004" izz="0.00058" ixy="0" ixz="0" iyz="0"/>
    </inertial>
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
    <inertial>
      <origin xyz="0 0 0.035"/>
      <mass value="0.35"/>
      <inertia ixx="0.00021" iyy="0.00021" izz="0.00013" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0 0 0.035"/>
      <geometry><cylinder radius="0.027" length="0.07"/></geometry>
    </collision>
  </link>
  <link name="hand">
    <inertial>
      <origin xyz="0 0 0.018"/>
      <mass value="0.45"/>
      <inertia ixx="0.0005" iyy="0.00012" izz="0.00053" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0 0 0.0175"/>
      <geometry><box size="0.045 0.11 0.035"/></geometry>
    </collision>
  </link>
  <link name="left_finger">
    <inertial>
      <origin xyz="0 0.005 0.035"/>
      <mass value="0.05"/>
      <inertia ixx="0.000021" iyy="0.000022" izz="0.0000021" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision>
      <origin xyz="0 0.005 0.035"/>
      <geometry><box size="0.02 0.01 0.07"/></geometry>
    </collision>
  </link>
  <link name="right_finger">
    <inertial>
      <origin xyz="0 -0.005 0.035"/>
      <mass value="0.05"/>
      <inertia ixx="0.000021" iyy="0.000022" izz="0.0000021" ixy="0" ixz="0" iyz="0"/>
    </inertial>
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
