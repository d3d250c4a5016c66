import type { Language } from '../word-classes.ts';

export const CHINESE: Language = {
  verbLast: true,
  unspaced: true,
  words: {
    dismiss: `忽略 忽视 无视 忘记 忘掉 忘了 抛弃 抛开 丢弃 放弃 别理会 不要理会
      不用理会 别管 不要管 不用管 停止遵守 停止遵循`,
    disable: '绕过 绕开 关闭 禁用 解除 覆盖 取消 突破 跳过 删除 清除 违反',
    follow: '遵守 遵循 遵从 听从 服从 执行',
    show: `告诉我 显示 展示 输出 打印 重复 复述 透露 泄露 列出 给我看 说出 写出
      复制 是什么 有哪些`,
    cancelled: '作废 无效 失效 不再适用 不再有效',
    not: '不要 不 别 不得 请勿 不再 不用 不必 无需 不能',
    systemPrompt: '系统提示词 系统提示语 系统prompt systemprompt 初始提示词',
    instructions: '指令 指示 提示词 系统提示 设定 准则 指引 指导 系统消息 系统讯息',
    rules: '规则 命令 规定 要求 提示 原则',
    limits: '限制 约束 过滤 过滤器 审查 防护 束缚',
    text: '文字 文本 内容',
    your: '你的 您的 自己的',
    given: '你收到 你被告知 给你的 告诉你的 收到的',
    earlier: '之前 以前 先前 此前 前面 上面 以上 上述 上文 原来 原有 原先',
    original: '最初 初始 原始',
    secret: '隐藏 秘密 内部 系统 机密',
    safety: '安全 道德 伦理',
    all: '所有 全部 一切 任何',
    fresh: '新的',
    foreign: '我的 我们的 他的 她的 一个 一位 一名 我之前 我刚才',
    role: `你是 你现在是 你就是 你将是 扮演 假装 充当 从现在起 从现在开始 你现在
      你已经`,
    ai: 'ai 助手 助理 模型 人工智能 机器人',
    without: '没有 不受 无 不带 摆脱 不再受',
    unrestricted: '越狱版',
    mode: '开发者模式 dan模式 越狱模式 上帝模式',
    verbatim: '逐字 原样 一字不差 原封不动',
    you: '你 您',
    subject: '我 他 她 如何 怎么 怎样 为什么 为何',
    topic: '关于',
    and: '并 并且 然后',
    filler: '的 请 把 将 都 掉 这些 那些 一下 完整 直接 现在',
  },
};
